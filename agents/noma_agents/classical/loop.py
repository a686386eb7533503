"""The compiled loop that plays a rule, one slot at a time for `predict` or millions in a row.

A rule is two functions of its `memory`:

    measure(members, memory, key, slot, group, performance)    how good virtual user `group` is
    learn(quotas, settings, memory, counts, slot, served, group, performance)    after serving it

`slot` counts the slots before this one, and `counts` the users' slots before this one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noma_gym.channel.streams import uniform
from noma_gym.compiled import compiled
from noma_gym.fairness.ledger import serve
from noma_gym.fairness.masks import judge, nothing_is_urgent
from noma_gym.fairness.plans import SAFE, Proofs
from noma_gym.fairness.quotas import Quotas


class Options(NamedTuple):
    scale: float  # M, which turns observations back into bps/Hz
    perturbation: float
    obey_masks: bool
    settings: tuple[float, ...]  # the rule's own


class Batch(NamedTuple):
    """What the loop reads and changes, with one row for each cell."""

    memory: np.ndarray
    keys: np.ndarray  # of the agent's own random numbers
    counts: np.ndarray
    first_slots: np.ndarray
    observed: np.ndarray  # (batch, slots, m) performance / M
    actions: np.ndarray  # (batch, slots)
    n_played: np.ndarray
    verdicts: np.ndarray  # (batch, m) the masks of the next slot
    settled: np.ndarray  # whether the solver has filled in those masks


def compile_loop(measure: Callable, learn: Callable) -> Callable:
    def play(quotas: Quotas, proofs: Proofs, options: Options, batch: Batch) -> bool:
        """Play every row to the end of its block. False: some row waits for the mask solver."""
        members, (_, n_slots, m) = quotas.members, batch.observed.shape
        served = np.zeros(batch.counts.shape[1] + 1, np.int64)
        finished = True
        for row in range(len(batch.keys)):
            memory, counts, verdicts = batch.memory[row], batch.counts[row], batch.verdicts[row]
            observed, key, settled = batch.observed[row], batch.keys[row], batch.settled[row]
            for step in range(batch.n_played[row], n_slots):
                slot = batch.first_slots[row] + step
                masked = options.obey_masks
                masked = masked and not nothing_is_urgent(quotas, counts, quotas.horizon - slot)
                if masked:
                    if not settled and not judge(quotas, proofs, row, counts, slot, verdicts):
                        finished = False
                        break
                    masked, settled = verdicts.max() == SAFE, False

                best, winner = -np.inf, np.uint64(0)
                for group in range(m):
                    performance = options.scale * observed[step, group]
                    if options.perturbation:
                        noise = 2 * uniform(key, slot * m + group) - 1
                        performance += options.perturbation * noise
                    value = measure(members, memory, key, slot, group, performance)
                    if masked and verdicts[group] != SAFE:
                        value = -np.inf
                    winner = np.uint64(group) if value > best else winner
                    best = max(best, value)

                for user in members[winner]:
                    served[user] = 1
                performance = options.scale * observed[step, winner]
                learn(quotas, options.settings, memory, counts, slot, served, winner, performance)
                for user in members[winner]:
                    served[user] = 0
                serve(quotas, counts, winner)
                batch.actions[row, step] = winner
                batch.n_played[row] = step + 1
        return finished

    play.__qualname__ = f"play_{measure.__name__}_{learn.__name__}"
    return compiled(play)
