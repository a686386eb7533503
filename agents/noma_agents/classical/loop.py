"""The compiled loop that plays a rule, one slot at a time for `predict` or millions in a row.

A rule is two functions, where `slot` counts the slots before this one:

    measure(view, slot, group, performance)    how good it would be to serve virtual user `group`
    learn(view, slot, group, performance)      change `view.memory` after serving it
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noma_gym.fairness import SAFE, Proofs, Quotas, calm_slots, judge
from noma_gym.numerics import compiled_in_place, inlined, uniform


class View(NamedTuple):
    """What a rule may look at."""

    quotas: Quotas
    settings: tuple[float, ...]
    memory: np.ndarray
    key: np.uint64  # of the agent's own random numbers
    counts: np.ndarray  # (n,) slots that each user had before this one
    served: np.ndarray  # (n + 1,) in `learn`, 1 for the users served in this slot
    seats: tuple[int, ...]  # as long as the largest set; the compiler knows a tuple's length


class Options(NamedTuple):
    scale: float  # M, which turns observations back into bps/Hz
    perturbation: float
    obey_masks: bool
    settings: tuple[float, ...]  # the rule's own


class Batch(NamedTuple):
    """What the loop reads and changes, with one row for each episode."""

    memory: np.ndarray
    keys: np.ndarray
    counts: np.ndarray
    first_slots: np.ndarray
    observed: np.ndarray  # (batch, slots, m) performance / M
    actions: np.ndarray  # (batch, slots)
    n_played: np.ndarray
    verdicts: np.ndarray  # (batch, m) the masks of the next slot
    settled: np.ndarray  # whether the solver has filled in those masks


def compile_loop(measure: Callable, learn: Callable) -> Callable:
    """A function that plays every row to the end of its block.

    It returns False if some row has stopped early, to wait for the mask solver.
    """

    @inlined
    def choose(
        view: View,
        slot: int,
        observed: np.ndarray,
        scale: float,
        perturbation: float,
        masked: bool,
        verdicts: np.ndarray,
    ) -> np.uint64:
        best, winner = -np.inf, np.uint64(0)
        for group in range(len(observed)):
            performance = scale * observed[group]
            if perturbation:
                noise = 2 * uniform(view.key, slot * len(observed) + group) - 1
                performance += perturbation * noise
            value = measure(view, slot, group, performance)
            if masked and verdicts[group] != SAFE:
                value = -np.inf
            winner = np.uint64(group) if value > best else winner
            best = max(best, value)
        return winner

    def play_rows(
        quotas: Quotas,
        proofs: Proofs,
        options: Options,
        batch: Batch,
        served: np.ndarray,
        seats: tuple[int, ...],
    ) -> bool:
        members, n_slots = quotas.members, batch.observed.shape[1]
        finished = True
        for row in range(len(batch.keys)):
            key, counts, verdicts = batch.keys[row], batch.counts[row], batch.verdicts[row]
            view = View(quotas, options.settings, batch.memory[row], key, counts, served, seats)
            observed, settled = batch.observed[row], batch.settled[row]
            calm_until = 0 if options.obey_masks else quotas.horizon
            for step in range(batch.n_played[row], n_slots):
                slot = batch.first_slots[row] + step
                if slot >= calm_until:
                    calm_until = slot + calm_slots(quotas, counts, quotas.horizon - slot)
                masked = slot >= calm_until
                if masked:
                    if not settled and not judge(quotas, proofs, row, counts, slot, verdicts):
                        finished = False
                        break
                    masked, settled = SAFE in verdicts, False

                values, scale = observed[step], options.scale
                if masked or options.perturbation:
                    winner = choose(
                        view, slot, values, scale, options.perturbation, masked, verdicts
                    )
                else:  # the usual slot: constants let the compiler drop both tests
                    winner = choose(view, slot, values, scale, 0.0, False, verdicts)

                for seat in range(len(seats)):
                    served[members[winner, seat]] = 1
                learn(view, slot, winner, scale * values[winner])
                for user in range(len(counts)):
                    counts[user] += served[user]
                for seat in range(len(seats)):
                    served[members[winner, seat]] = 0
                batch.actions[row, step] = winner
                batch.n_played[row] = step + 1
        return finished

    play_rows.__qualname__ = f"play_{measure.__name__}_{learn.__name__}"
    kernel = compiled_in_place(play_rows)

    def play(quotas: Quotas, proofs: Proofs, options: Options, batch: Batch) -> bool:
        served = np.zeros(len(quotas.lower) + 1, np.int64)
        return kernel(quotas, proofs, options, batch, served, (0,) * quotas.members.shape[1])

    return play
