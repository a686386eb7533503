"""Estimates with 95% bootstrap intervals, over episodes and training seeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from noma_gym import score
from noma_train.comparison.record import Record

_RESAMPLES = 2000


def jain_index(amounts: np.ndarray) -> np.ndarray:
    """(sum x)^2 / (n sum x^2) over the last axis: 1 if all are equal, 1/n if one has it all."""
    total, squares = amounts.sum(axis=-1), np.square(amounts).sum(axis=-1)
    return np.divide(total**2, amounts.shape[-1] * squares, np.ones_like(total), where=squares > 0)


def resampled_means(table: np.ndarray) -> np.ndarray:
    """(resamples, k) means of a table (seeds, episodes, k) whose seeds and episodes are redrawn.

    Every seed plays the same episodes, so both axes are redrawn, independently. Drawing one seed
    fewer than there are removes the bootstrap's low bias in variance, which is a third with three.
    """
    n_seeds, n_episodes, _ = table.shape
    episode_draws, seed_draws = np.random.default_rng(0).spawn(2)
    means = np.empty((_RESAMPLES, table.shape[2]))
    for index in range(_RESAMPLES):
        weights = np.bincount(
            episode_draws.integers(n_episodes, size=n_episodes), minlength=n_episodes
        )
        seeds = seed_draws.integers(n_seeds, size=max(1, n_seeds - 1))
        means[index] = (weights @ table)[seeds].mean(axis=0) / n_episodes
    return means


def summarise(
    records: Sequence[Record],
    optima: np.ndarray,
    reference_values: np.ndarray,
    bandwidth_hz: float | None,
) -> dict[str, Any]:
    """One entrant's row. Each estimate `x` comes with `x_low` and `x_high`."""
    played = {
        name: np.stack([each.episodes[name] for each in records]) for name in records[0].episodes
    }
    values = played["value"]
    columns = {
        "optimum": np.broadcast_to(optima, values.shape),
        "score": values,
        "difference": values - reference_values,
        "utility_bps_hz": played["utility"],
        "throughput_mbit_s": played["utility"] * (bandwidth_hz or np.nan) / 1e6,
        "violation_slots": played["violation_slots"],
        "quotas_met": played["violation_slots"] == 0,
        "jain_rates": jain_index(played["user_rates"]),
        "jain_shares": jain_index(played["shares"]),
        "longest_wait_slots": played["longest_wait_slots"],
    }
    table = np.concatenate([np.stack(list(columns.values()), axis=-1), played["shares"]], axis=-1)
    means = np.vstack([table.mean(axis=(0, 1)), resampled_means(table)])
    means[:, 1:3] = score(means[:, 1:3, None], means[:, :1, None])
    low, high = np.percentile(means[1:], (2.5, 97.5), axis=0)
    if len(optima) == 1:
        low = high = np.full_like(low, np.nan)

    row: dict[str, Any] = {"n_seeds": len(records)}
    places: dict[str, Any] = {name: index for index, name in enumerate(columns) if index}
    for name, place in (places | {"shares": slice(len(columns), None)}).items():
        estimates = {name: means[0], f"{name}_low": low, f"{name}_high": high}
        row |= {key: estimate[place].tolist() for key, estimate in estimates.items()}
    row["worst_share_violation"] = float(played["worst_share_violation"].max())
    row["seed_scores"] = score(values, optima).tolist()
    return row
