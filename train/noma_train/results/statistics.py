"""An agent's row: each of its results, with a 95% interval."""

import numpy as np

from noma_gym import score
from noma_gym.envs import Task
from noma_train.results.intervals import (
    is_one_episode,
    proportion_interval,
    quantile_interval,
    ratio_intervals,
)
from noma_train.runtime import Row

_EDGE_LEVEL = 0.05
_ANYTHING, _POSITIVE, _FRACTION = (-np.inf, np.inf), (0, np.inf), (0, 1)


def jain_index(amounts: np.ndarray) -> np.ndarray:
    """(sum x)^2 / (n sum x^2) over the last axis: 1 if all are equal, 1/n if one has it all."""
    total, squares = amounts.sum(axis=-1), np.square(amounts).sum(axis=-1)
    index = np.divide(total**2, amounts.shape[-1] * squares, np.ones_like(total), where=squares > 0)
    return np.where((amounts < 0).any(axis=-1), np.nan, np.minimum(index, 1))


def throughput_mbit_s(played: dict[str, np.ndarray], task: Task, bandwidth_hz: float) -> np.ndarray:
    return task.sum_rate_bps_hz(played["utility"], played["user_rates"]) * bandwidth_hz / 1e6


def summarise(
    played: dict[str, np.ndarray],
    optima: np.ndarray,
    reference_values: np.ndarray,
    bandwidth_hz: float | None,
    task: Task,
) -> Row:
    """Each estimate `x` comes with `x_low` and `x_high`."""
    values, rates = played["value"], played["user_rates"]
    figures = {  # what is summed, and the range that its interval keeps to
        "score": (values, (-np.inf, 1)),
        "difference": (values - reference_values, _ANYTHING),
        task.utility_key: (played["utility"], _ANYTHING),
        "throughput_mbit_s": (throughput_mbit_s(played, task, bandwidth_hz or np.nan), _POSITIVE),
        "violation_slots": (played["violation_slots"], _POSITIVE),
        "quotas_met": (played["violation_slots"] == 0, _FRACTION),
        "jain_rates": (jain_index(rates), _FRACTION),
        "jain_shares": (jain_index(played["shares"]), _FRACTION),
        "longest_wait_slots": (played["longest_wait_slots"], _POSITIVE),
        **{each.name: (played[each.name], each.limits) for each in task.metrics},
        "shares": (played["shares"], _FRACTION),
    }
    bases = dict.fromkeys(("score", "difference"), optima)
    estimates = _means({name: summed for name, (summed, _) in figures.items()}, bases)
    limits = {name: limits for name, (_, limits) in figures.items()}
    estimates["quotas_met"] = proportion_interval(figures["quotas_met"][0])
    estimates["edge_rate_bps_hz"] = quantile_interval(rates, _EDGE_LEVEL)
    limits["edge_rate_bps_hz"] = _POSITIVE if rates.min() >= 0 else _ANYTHING

    row: Row = {"n_seeds": len(values)}
    unknown = np.nan if is_one_episode(values) and is_one_episode(rates) else 0
    for name, (middle, low, high) in estimates.items():
        least, most = limits[name]
        row |= {  # an estimate is never clipped, so a score above 1 would show
            name: middle.tolist(),
            f"{name}_low": np.maximum(low + unknown, least).tolist(),
            f"{name}_high": np.minimum(high + unknown, np.maximum(most, middle)).tolist(),
        }
    row["worst_share_violation"] = float(played["worst_share_violation"].max())
    row["seed_scores"] = score(values, optima).tolist()
    return row


def _means(summed: dict[str, np.ndarray], bases: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """(3,) or (3, users) for each, from one bootstrap. Those in `bases` are ratios of two sums."""
    amounts = [np.atleast_3d(each) for each in summed.values()]
    divisors = [
        np.ones(each.shape[1:]) * np.reshape(bases.get(name, 1), (-1, 1))
        for name, each in zip(summed, amounts, strict=True)
    ]
    table = ratio_intervals(np.concatenate(amounts, axis=2), np.hstack(divisors))
    parts = np.split(table, np.cumsum([each.shape[2] for each in amounts[:-1]]), axis=1)
    return {
        name: part.reshape(3, *each.shape[2:])
        for (name, each), part in zip(summed.items(), parts, strict=True)
    }
