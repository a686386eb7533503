"""An agent's gain at one point over another, such as NOMA's over OMA, paired by episode."""

from collections.abc import Sequence

import numpy as np

from noma_train.reporting import quantities_of
from noma_train.results import Results, by_seed, ratio_intervals, throughput_mbit_s
from noma_train.runtime import Row
from noma_train.sweeps.points import ACCESS_FIELD, Point, Value, value_text


def base_of(points: Sequence[Point], by: str | None) -> tuple[str, Value] | None:
    """What gains are measured from: OMA if it is there, or else the first value of `by`."""
    has_oma = any(point.values.get(ACCESS_FIELD) == 1 for point in points)
    if has_oma and by in (None, ACCESS_FIELD):
        return ACCESS_FIELD, 1
    return (by, points[0].coordinates[by]) if by and points else None


def paired_gains(
    by_point: Sequence[tuple[Point, Results]], field: str, base_value: Value
) -> dict[tuple[str, str], Row]:
    """By point and agent, the keys that a row gains. An agent must have played both points."""
    bases = {p.without(field): each for p, each in by_point if p.coordinates[field] == base_value}
    gains, over = {}, {"gain_over": f"{field}={value_text(base_value)}"}
    for point, comparison in by_point:
        base = bases.get(point.without(field))
        if base is None or _has_throughput(base) != _has_throughput(comparison):
            continue
        for agent in comparison.records.keys() & base.records.keys():
            earned = [_earned(each, agent) for each in (comparison, base)]
            n_seeds, n_episodes = np.min([each.shape for each in earned], axis=0)
            ratio = ratio_intervals(*(each[:n_seeds, :n_episodes, None] for each in earned))
            gain, low, high = (ratio[:, 0] - 1).tolist()
            gains[point.name, agent] = {"gain": gain, "gain_low": low, "gain_high": high} | over
    return gains


def _has_throughput(comparison: Results) -> bool:
    return "throughput_mbit_s" in quantities_of(comparison)


def _earned(comparison: Results, agent: str) -> np.ndarray:
    """(seeds, episodes) throughput or, where there is none, utility."""
    played = by_seed(comparison.records[agent])
    if comparison.bandwidth_hz is None or not _has_throughput(comparison):
        return played["utility"]
    return throughput_mbit_s(played, comparison.task, comparison.bandwidth_hz)
