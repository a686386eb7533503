"""Estimates with 95% intervals over episodes and training seeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from noma_gym import score
from noma_gym.declaring import Task
from noma_train.comparison.record import Record

_RESAMPLES = 2000
_TAILS = (0.025, 0.975)


def jain_index(amounts: np.ndarray) -> np.ndarray:
    """(sum x)^2 / (n sum x^2) over the last axis: 1 if all are equal, 1/n if one has it all."""
    total, squares = amounts.sum(axis=-1), np.square(amounts).sum(axis=-1)
    index = np.divide(total**2, amounts.shape[-1] * squares, np.ones_like(total), where=squares > 0)
    return np.where((amounts < 0).any(axis=-1), np.nan, np.minimum(index, 1))


def _resampled_totals(table: np.ndarray) -> np.ndarray:
    """(resamples, k) sums of a table (episodes, k) whose rows are drawn with replacement."""
    n_episodes, generator = len(table), np.random.default_rng(0)
    draws = (generator.integers(n_episodes, size=n_episodes) for _ in range(_RESAMPLES))
    return np.array([np.bincount(drawn, minlength=n_episodes) @ table for drawn in draws])


def ratio_intervals(amounts: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """Estimates, lows and highs (3, k) of sum(amounts) / sum(bases), averaged over seeds.

    `amounts` is (seeds, episodes, k) and `bases` (episodes, k). Episodes are bootstrapped. Seeds
    get Student's t instead, since resamples of three never leave their range, which misses the
    mean one time in four. The two margins add in quadrature.
    """
    n_seeds, n_episodes, k = amounts.shape
    by_seed = score(amounts.transpose(0, 2, 1), bases.T)
    middle = by_seed.mean(axis=0)
    # One episode, even if it was played many times, says nothing about the spread of others.
    if np.array_equal(amounts[:, 1:], amounts[:, :-1], equal_nan=True):
        return np.stack([middle, *np.full((2, k), np.nan)])
    totals = _resampled_totals(np.hstack([amounts.mean(axis=0), bases]))[..., None]
    margins = np.abs(np.quantile(score(totals[:, :k], totals[:, k:]), _TAILS, axis=0) - middle)
    # The bootstrap alone is too narrow for few episodes, by the factor of a z to a t interval.
    margins *= (
        _standard_margin(n_episodes) * n_episodes / (n_episodes - 1) ** 0.5 / ndtri(_TAILS[1])
    )
    if n_seeds > 1:
        margins = np.hypot(margins, _standard_margin(n_seeds) * by_seed.std(axis=0, ddof=1))
    return np.stack([middle, middle - margins[0], middle + margins[1]])


def _standard_margin(count: int) -> float:
    """Half the t interval of a mean of `count` numbers, in their standard deviations."""
    return stdtrit(count - 1, _TAILS[1]) / count**0.5


def summarise(
    records: Sequence[Record],
    optima: np.ndarray,
    reference_values: np.ndarray,
    bandwidth_hz: float | None,
    task: Task,
) -> dict[str, Any]:
    """One entrant's row. Each estimate `x` comes with `x_low` and `x_high`."""
    played = {
        name: np.stack([each.episodes[name] for each in records]) for name in records[0].episodes
    }
    values, utility, ones = played["value"], played["utility"], np.ones_like(optima)
    rate = task.sum_rate_bps_hz(utility, played["user_rates"])
    anything, positive, fraction = (-np.inf, np.inf), (0, np.inf), (0, 1)
    figures = {  # what is summed, what that is divided by, and the range that an interval keeps to
        "score": (values, optima, (-np.inf, 1)),
        "difference": (values - reference_values, optima, anything),
        task.utility_key: (utility, ones, anything),
        "throughput_mbit_s": (rate * (bandwidth_hz or np.nan) / 1e6, ones, positive),
        "violation_slots": (played["violation_slots"], ones, positive),
        "quotas_met": (played["violation_slots"] == 0, ones, fraction),
        "jain_rates": (jain_index(played["user_rates"]), ones, fraction),
        "jain_shares": (jain_index(played["shares"]), ones, fraction),
        "longest_wait_slots": (played["longest_wait_slots"], ones, positive),
    }
    figures |= {each.name: (played[each.name], ones, each.limits) for each in task.metrics}
    figures["shares"] = (played["shares"], ones, fraction)
    columns, places = [], {}
    for name, (summed, *rest) in figures.items():
        by_user, first = np.moveaxis(np.atleast_3d(summed), -1, 0), len(columns)
        columns += [(each, *rest) for each in by_user]
        places[name] = slice(first, len(columns)) if summed.ndim > 2 else first
    amounts, bases, ranges = (np.stack(each, axis=-1) for each in zip(*columns, strict=True))
    middle, low, high = ratio_intervals(amounts, bases)
    # An estimate is never clipped, so a score above 1 would show.
    low, high = np.maximum(low, ranges[0]), np.minimum(high, np.maximum(ranges[1], middle))

    row: dict[str, Any] = {"n_seeds": len(records)}
    for name, place in places.items():
        estimates = {name: middle, f"{name}_low": low, f"{name}_high": high}
        row |= {key: estimate[place].tolist() for key, estimate in estimates.items()}
    row["worst_share_violation"] = float(played["worst_share_violation"].max())
    row["seed_scores"] = score(values, optima).tolist()
    return row
