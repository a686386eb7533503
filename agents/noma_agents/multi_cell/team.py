"""What the cells can expect of each other, from the late reports that all of them have.

A cell will act on its exact SNRs, of which the others have only draws. So each cell's plan is a
setting and a set for each of its draws. The cells take turns to make the plan that adds most to the
sum of all their scheduling measures, given the others' plans. A few draws stand for many, so a plan
takes nearly as good settings by chance too, and less so with each round.

Every cell computes the same, and needs two things of the result: the chances of the others'
patterns, and what the others will earn under each of its own settings.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.numerics import compiled, inlined
from noma_gym.tasks.multi_cell.patterns import best_pattern, best_sets

_UNLIKELY = 1e-4


class Advice(NamedTuple):
    """Each is (batch, cells, ...)."""

    own_chances: np.ndarray  # (..., settings) with which the others expect the cell to choose
    chances: np.ndarray  # (..., the others' patterns) with the sites counted from its own
    others: np.ndarray  # (..., settings) the sum of the others' expected measures


@inlined
def _chance(
    own_chances: np.ndarray, cell: int, others_settings: np.ndarray, left_out: int
) -> float:
    """Of one pattern of the cells after `cell`, but for the one `left_out` places on."""
    chance, n_cells = 1.0, len(own_chances)
    for place in range(1, n_cells):
        if place != left_out:
            other = cell + place - n_cells * (cell + place >= n_cells)
            chance *= own_chances[other, others_settings[place]]
    return chance


@inlined
def _look_around(
    settings: np.ndarray, earned: np.ndarray, row: int, cell: int, advice: Advice
) -> None:
    """Bring one cell's `chances` and `others` up to date with the others' plans."""
    own_chances, others, n_cells = advice.own_chances[row], advice.others[row, cell], len(earned)
    others[:] = 0
    for pattern in range(earned.shape[1]):
        advice.chances[row, cell, pattern] = _chance(own_chances, cell, settings[pattern], 0)
        for place in range(1, n_cells):
            other = cell - place + n_cells * (cell < place)
            chance = _chance(own_chances, other, settings[pattern], place)
            others[settings[pattern, place]] += chance * earned[other, pattern]


@inlined
def expect(values: np.ndarray, chances: np.ndarray, out: np.ndarray) -> None:
    """From one cell's `values` (levels x the others' patterns, m) to `out` (levels, m)."""
    out[:] = 0
    for level in range(len(out)):
        for pattern in range(len(chances)):
            if chances[pattern] > _UNLIKELY:
                chance, row = chances[pattern], values[level * len(chances) + pattern]
                for group in range(len(row)):
                    out[level, group] += chance * row[group]


@compiled
def expected_values(values: np.ndarray, chances: np.ndarray, out: np.ndarray) -> None:
    """`expect` for (batch, cells)."""
    for row in range(len(values)):
        for cell in range(values.shape[1]):
            expect(values[row, cell], chances[row, cell], out[row, cell])


@inlined
def _start(
    settings: np.ndarray,
    seen_by: np.ndarray,
    values: np.ndarray,
    bonus: np.ndarray,
    own_chances: np.ndarray,
    earned: np.ndarray,
) -> None:
    """With the plans of keeping to the one pattern that is best over all the draws."""
    means, measures = np.zeros(seen_by.shape), np.zeros(seen_by.shape[1])
    groups, n_patterns = np.zeros(len(measures), np.int64), earned.shape[1]
    for draw in range(len(values)):
        for cell in range(len(means)):
            best_sets(values[draw, cell], bonus[cell], measures, groups)
            for pattern in range(len(measures)):
                means[cell, pattern] += measures[pattern] / len(values)
    for cell, setting in enumerate(settings[best_pattern(seen_by, means)]):
        own_chances[cell, setting] = 1
        for pattern in range(n_patterns):
            earned[cell, pattern] = means[cell, setting * n_patterns + pattern]


@compiled
def agree(
    settings: np.ndarray,
    seen_by: np.ndarray,
    temperatures: np.ndarray,
    values: np.ndarray,
    bonus: np.ndarray,
    advice: Advice,
) -> None:
    """Fill in `advice`, from `values` (batch, draws, cells, patterns, m) and `bonus` by set.

    There is a round for each of the `temperatures`, in bps/Hz.
    """
    n_draws, n_cells, m = values.shape[1], values.shape[2], values.shape[4]
    n_settings, n_patterns = advice.others.shape[2], advice.chances.shape[2]
    earned = np.zeros((n_cells, n_patterns))  # by each cell's plan, under the others' patterns
    expected, groups = np.zeros((n_settings - 1, m)), np.zeros(n_settings, np.int64)
    worth, plan = np.zeros(n_settings), np.zeros(n_settings)
    for row in range(len(values)):
        _start(settings, seen_by, values[row], bonus[row], advice.own_chances[row], earned)
        for temperature in temperatures:
            for cell in range(n_cells):
                _look_around(settings, earned, row, cell, advice)
                earned[cell], advice.own_chances[row, cell] = 0, 0
                for draw in range(n_draws):
                    table, extra = values[row, draw, cell], bonus[row, cell]
                    expect(table, advice.chances[row, cell], expected)
                    worth[0] = advice.others[row, cell, 0]
                    for setting in range(1, n_settings):
                        best = -np.inf
                        for group in range(m):
                            measure = expected[setting - 1, group] + extra[group]
                            if measure > best:
                                best, groups[setting] = measure, group
                        worth[setting] = best + advice.others[row, cell, setting]
                    highest = worth.max()
                    for setting in range(n_settings):
                        plan[setting] = np.exp((worth[setting] - highest) / temperature)
                    scale = 1 / (plan.sum() * n_draws)
                    for setting in range(n_settings):
                        chance, group = plan[setting] * scale, groups[setting]
                        advice.own_chances[row, cell, setting] += chance
                        for pattern in range(n_patterns if setting else 0):
                            value = table[(setting - 1) * n_patterns + pattern, group]
                            earned[cell, pattern] += chance * (value + extra[group])
        for cell in range(n_cells):
            _look_around(settings, earned, row, cell, advice)
