"""The compiled loop that plays a rule, one slot at a time for `predict` or millions in a row.

A rule is two functions, where `slot` counts the episode's slots before this one:

    measure(view, slot, group, performance)    how good it would be to serve virtual user `group`
    learn(view, slot, group, performance)      change `view.memory` after serving it

It may have a third, which sees the whole slot once, before any measure is taken:

    prepare(view, slot, observed)              `observed` (m,) is the performance over M
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noma_gym.fairness import SAFE, Proofs, Quotas, calm_slots, judge, slots_left_in_window
from noma_gym.numerics import compiled_in_place, inlined, uniform


class View(NamedTuple):
    """What a rule may look at."""

    quotas: Quotas
    settings: tuple  # constants: numbers, or arrays
    memory: np.ndarray
    key: np.uint64  # of the agent's own random numbers
    counts: np.ndarray  # (n,) slots that each user had before this one, in this fairness window
    served: np.ndarray  # (n + 1,) in `learn`, 1 for the users served in this slot
    largest_set: tuple[int, ...]  # only its length counts, which the compiler knows of a tuple
    splits: np.ndarray  # how members divide the values, for `noma_gym.radio.split_of`
    first_slot: int  # the slot that `splits` starts at


class Batch(NamedTuple):
    """What the loop reads and changes, with one row for each episode."""

    memory: np.ndarray
    keys: np.ndarray
    counts: np.ndarray
    first_slots: np.ndarray
    observed: np.ndarray  # (batch, slots, m) performance / M
    splits: np.ndarray
    actions: np.ndarray  # (batch, slots)
    n_played: np.ndarray
    verdicts: np.ndarray  # (batch, m) the masks of the next slot
    settled: np.ndarray  # whether the solver has filled in those masks


@inlined
def prepare_nothing(view: View, slot: int, observed: np.ndarray) -> None:
    """For a rule that needs only each virtual user's own value."""


def compile_loop(
    measure: Callable, learn: Callable, prepare: Callable = prepare_nothing
) -> Callable:
    """A compiled function that plays every row to the end of its block.

    It returns False if some row has stopped early, to wait for the mask solver.
    """

    def play_rows(
        quotas: Quotas,
        proofs: Proofs | None,
        perturbation: float | None,
        scale: float,
        settings: tuple,
        batch: Batch,
        served: np.ndarray,
        largest_set: tuple[int, ...],
    ) -> bool:
        """Without `proofs` or `perturbation`, the masks or the noise are not even compiled."""
        members, n_slots = quotas.members, batch.observed.shape[1]
        finished = True
        for row in range(len(batch.keys)):
            key, counts, verdicts = batch.keys[row], batch.counts[row], batch.verdicts[row]
            view = View(
                quotas,
                settings,
                batch.memory[row],
                key,
                counts,
                served,
                largest_set,
                batch.splits[row],
                batch.first_slots[row],
            )
            observed, settled = batch.observed[row], batch.settled[row]
            calm_until = 0
            for step in range(batch.n_played[row], n_slots):
                slot, masked = batch.first_slots[row] + step, False
                slots_left = slots_left_in_window(quotas, slot)
                if proofs is not None and slot >= calm_until:
                    calm_until = slot + calm_slots(quotas, counts, slots_left)
                    if slot >= calm_until:
                        if not settled and not judge(quotas, proofs, row, counts, slot, verdicts):
                            finished = False
                            break
                        masked, settled = SAFE in verdicts, False

                values = observed[step]
                prepare(view, slot, values)
                best, winner = -np.inf, np.uint64(0)
                # One run of all virtual users, or a run for each safe one: no test in the hot loop.
                n_runs, run_length = (len(values), 1) if masked else (1, len(values))
                for run in range(n_runs):
                    if masked and verdicts[run] != SAFE:
                        continue
                    for offset in range(run_length):
                        group = run + offset
                        performance = scale * values[np.uint64(group)]
                        if perturbation is not None:
                            noise = 2 * uniform(key, slot * len(values) + group) - 1
                            performance += perturbation * noise
                        value = measure(view, slot, group, performance)
                        winner = np.uint64(group) if value > best else winner
                        best = max(best, value)

                for member in range(len(largest_set)):
                    served[members[winner, member]] = 1
                learn(view, slot, winner, scale * values[winner])
                for user in range(len(counts)):
                    counts[user] = counts[user] + served[user] if slots_left > 1 else 0
                for member in range(len(largest_set)):
                    served[members[winner, member]] = 0
                batch.actions[row, step] = winner
                batch.n_played[row] = step + 1
        return finished

    play_rows.__qualname__ = f"play_{measure.__name__}_{learn.__name__}_{prepare.__name__}"
    return compiled_in_place(play_rows)
