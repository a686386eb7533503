"""An agent's row: each of its results, with a 95% interval."""

from collections.abc import Sequence

import numpy as np

from noma_gym.envs import Metric, Task
from noma_train.results.intervals import (
    is_one_episode,
    proportion_interval,
    quantile_interval,
    ratio_intervals,
)
from noma_train.runtime import Row

_EDGE_LEVEL = 0.05
_ENDS = ("", "_low", "_high")
_ANYTHING, _POSITIVE, _FRACTION = (-np.inf, np.inf), (0, np.inf), (0, 1)


def jain_index(amounts: np.ndarray) -> np.ndarray:
    """(sum x)^2 / (n sum x^2) over the last axis: 1 if all are equal, 1/n if one has it all.

    It is NaN where nobody has anything, and throughout if any amount is negative.
    """
    total, squares = amounts.sum(axis=-1), np.square(amounts).sum(axis=-1)
    exists = (squares > 0) & (amounts >= 0).all()
    return np.minimum(total**2 / np.where(exists, amounts.shape[-1] * squares, np.nan), 1)


def throughput_mbit_s(played: dict[str, np.ndarray], task: Task, bandwidth_hz: float) -> np.ndarray:
    return task.sum_rate_bps_hz(played["utility"], played["user_rates"]) * bandwidth_hz / 1e6


def scores(values: np.ndarray, reference: np.ndarray, optima: np.ndarray) -> Row:
    """For the values (seeds, episodes), and the reference's and the optima (episodes,)."""
    amounts = np.dstack([values, values - reference])
    own, difference = ratio_intervals(amounts, np.column_stack([optima, optima])).T
    return _entries("score", own, (-np.inf, 1)) | _entries("difference", difference)


def mean_returns(returns: np.ndarray, reference: np.ndarray) -> Row:
    """What stands in for `scores` where there is no optimum."""
    means = _means({"mean_return": returns, "return_difference": returns - reference})
    row: Row = dict.fromkeys(f"{name}{end}" for name in ("score", "difference") for end in _ENDS)
    for name, estimate in means.items():
        row |= _entries(name, estimate)
    return row


def other_results(
    played: dict[str, np.ndarray], task: Task, metrics: Sequence[Metric], bandwidth_hz: float | None
) -> Row:
    """All that needs neither an optimum nor a reference. `played` is that of `by_seed`."""
    rates = played["user_rates"]
    results = {  # what is averaged, and the range that its interval keeps to
        "value": (played["value"], _ANYTHING),
        task.utility_key: (played["utility"], _ANYTHING),
        "throughput_mbit_s": (throughput_mbit_s(played, task, bandwidth_hz or np.nan), _POSITIVE),
        "violation_slots": (played["violation_slots"], _POSITIVE),
        "quotas_met": (played["violation_slots"] == 0, _FRACTION),
        "jain_rates": (jain_index(rates), _FRACTION),
        "jain_shares": (jain_index(played["shares"]), _FRACTION),
        "longest_wait_slots": (played["longest_wait_slots"], _POSITIVE),
        **{each.name: (played[each.name], each.limits) for each in metrics},
        "shares": (played["shares"], _FRACTION),
    }
    estimates = _means({name: amounts for name, (amounts, _) in results.items()})
    estimates["quotas_met"] = proportion_interval(played["violation_slots"] == 0)
    estimates["edge_rate_bps_hz"] = quantile_interval(rates, _EDGE_LEVEL)
    limits = {name: limits for name, (_, limits) in results.items()}
    limits["edge_rate_bps_hz"] = _POSITIVE if rates.min() >= 0 else _ANYTHING

    row: Row = {}
    for name, estimate in estimates.items():
        if is_one_episode(played["value"]) and is_one_episode(rates):
            estimate[1:] = np.nan
        row |= _entries(name, estimate, limits[name])
    return row | {"worst_share_violation": float(played["worst_share_violation"].max())}


def _entries(name: str, estimate: np.ndarray, limits: tuple[float, float] = _ANYTHING) -> Row:
    """Only the interval keeps to the limits, so that a score above 1 would show."""
    (middle, low, high), (least, most) = estimate, limits
    kept = middle, np.maximum(low, least), np.minimum(high, np.maximum(most, middle))
    return {name + end: each.tolist() for end, each in zip(_ENDS, kept, strict=True)}


def _means(results: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """(3,) or (3, users) for each, all from one bootstrap."""
    amounts = [np.atleast_3d(each) for each in results.values()]
    columns = np.concatenate(amounts, axis=2)
    table = ratio_intervals(columns, np.ones(columns.shape[1:]))
    for index in np.flatnonzero(np.isnan(table[0])):
        table[:, index] = _mean_of_existing(columns[..., index])
    parts = np.split(table, np.cumsum([each.shape[2] for each in amounts[:-1]]), axis=1)
    return {
        name: part.reshape(3, *each.shape[2:])
        for (name, each), part in zip(results.items(), parts, strict=True)
    }


def _mean_of_existing(amounts: np.ndarray) -> np.ndarray:
    """(3,) for (seeds, episodes), in which NaN stands for a result that does not exist."""
    exists = ~np.isnan(amounts)
    if not exists.any():
        return np.full(3, np.nan)
    kept = np.ix_(exists.any(axis=1), exists.any(axis=0))
    return ratio_intervals(np.nan_to_num(amounts[kept])[..., None], exists[kept] * 1.0)[:, 0]
