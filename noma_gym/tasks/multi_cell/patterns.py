"""Patterns of levels, and what each set of a cell earns under each of them.

A pattern gives each cell a setting: 0 for silence, or 1 + the index of a power level. Patterns are
numbered as numbers whose digits are the settings, with the first cell's leading. Under a pattern
with gains g, a user of cell c with the SNRs s at full power has the SNR

    g_c s_c / (1 + sum over the other sites k of g_k s_k).

Given the pattern, the cells no longer affect each other, and each can choose its set alone.
"""

from collections.abc import Iterator

import numpy as np

from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.radio import evaluate_sets, linear
from noma_gym.scenario import Scenario
from noma_gym.tasks.multi_cell.grid import sites_from_own

_LEAST_SNR = 1e-30  # the radio divides by it
_PART_VALUES = 2**17


def setting_gains(scenario: Scenario) -> np.ndarray:
    """(1 + levels,) the fraction of full power that each setting sends at."""
    return np.array([0.0, *linear(scenario.power_levels_db)])


@inlined
def interfered(gain: float, own_snr: float, interference: float) -> float:
    return max(gain * own_snr / (1 + interference), _LEAST_SNR)


@compiled_in_place
def _interfere(
    gains: np.ndarray, others: np.ndarray, snr: np.ndarray, heard: np.ndarray, out: np.ndarray
) -> None:
    """From `snr` (cells, users, sites) to `out` (cells, levels, the others' patterns, users)."""
    for cell in range(len(snr)):
        for user in range(snr.shape[1]):
            for pattern in range(len(heard)):
                heard[pattern] = 0
            for site in range(1, snr.shape[2]):
                strength, sent = np.float64(snr[cell, user, site]), others[site - 1]
                for pattern in range(len(heard)):
                    heard[pattern] += sent[pattern] * strength
            for pattern in range(len(heard)):
                heard[pattern] = interfered(1.0, snr[cell, user, 0], heard[pattern])
            for level in range(1, len(gains)):
                for pattern in range(len(heard)):
                    out[cell, level - 1, pattern, user] = gains[level] * heard[pattern]


class Patterns:
    """The patterns of a scenario. A cell numbers them with the sites counted from its own.

    Attributes:
        settings: (patterns, cells).
        seen_by: (cells, patterns) the number that each cell has for a pattern.
        n_silent: A cell's first so many patterns are those in which it is silent itself.
    """

    def __init__(self, scenario: Scenario, *, is_precise: bool = False) -> None:
        self.gains, self._radio = setting_gains(scenario), scenario.radio_settings()
        shape = (len(self.gains),) * scenario.n_cells
        self.settings = np.indices(shape).reshape(len(shape), -1).T.copy()
        turned = self.settings.T[sites_from_own(len(shape)).T]
        self.seen_by = np.ravel_multi_index(tuple(turned), shape)
        self.n_silent = len(self.settings) // len(self.gains)
        self._others = self.gains[self.settings[: self.n_silent, 1:]].T.copy()
        # In float32, an SINR next to one of LTE's thresholds could fall on its other side.
        self._precision = np.float64 if is_precise or scenario.rate == "lte" else np.float32
        self.values_per_cell = (len(self.settings) - self.n_silent) * len(scenario.virtual_users)

    def values(self, snr: np.ndarray) -> np.ndarray:
        """From cells' SNRs (..., users, sites) to (..., patterns - n_silent, m) in bps/Hz."""
        by_cell = np.ascontiguousarray(snr).reshape(-1, *snr.shape[-2:])
        shape = (len(by_cell), len(self.gains) - 1, self.n_silent, snr.shape[-2])
        out = np.empty(shape, self._precision)
        _interfere(self.gains, self._others, by_cell, np.empty(self.n_silent), out)
        values, _ = evaluate_sets(out.reshape(1, -1, shape[-1]), self._radio)
        return values.reshape(*snr.shape[:-2], -1, values.shape[-1])

    def in_parts(self, snr: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """The `values` of a batch, a few rows at a time, so that they stay in the cache."""
        n_rows = max(1, _PART_VALUES // (snr[0, ..., 0, 0].size * self.values_per_cell))
        for rows in (slice(first, first + n_rows) for first in range(0, len(snr), n_rows)):
            yield rows, self.values(snr[rows])


@inlined
def best_sets(
    values: np.ndarray, bonus: np.ndarray, measures: np.ndarray, groups: np.ndarray
) -> None:
    """One cell's largest value + bonus, and its set, for each pattern in which it sends."""
    n_silent = len(measures) - len(values)
    for pattern in range(len(values)):
        best, winner = -np.inf, 0
        for group in range(len(bonus)):
            measure = values[pattern, group] + bonus[group]
            winner = group if measure > best else winner
            best = max(best, measure)
        measures[n_silent + pattern], groups[n_silent + pattern] = best, winner


@inlined
def best_pattern(seen_by: np.ndarray, measures: np.ndarray) -> int:
    """That with the largest sum of the cells' `measures` (cells, patterns); of equals, the last."""
    best, winner = -np.inf, 0
    for pattern in range(seen_by.shape[1]):
        total = 0.0
        for cell in range(len(seen_by)):
            total += measures[cell, seen_by[cell, pattern]]
        winner = pattern if total >= best else winner
        best = max(best, total)
    return winner
