"""What a reader should know about a sweep as a whole, before quoting its curves."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

import noma_gym
from noma_gym import Scenario
from noma_train.comparison import Comparison
from noma_train.runtime import Row
from noma_train.sweeps.capacity import (
    LEAST_SATISFIED,
    SATISFIED_KEY,
    USERS_FIELD,
    capacity_estimate,
)
from noma_train.sweeps.plan import PointPlan
from noma_train.sweeps.points import Point

_FLAT_FRACTION = 0.001
_BINDING_FRACTION = 0.01
_SAMPLED_EPISODES, _SAMPLED_SLOTS = 20, 10_000


def sweep_notes(plans: Sequence[PointPlan], comparisons: dict[str, Comparison]) -> list[str]:
    """`comparisons` has the points whose jobs did not fail."""
    played = [each for each in plans if each.point.name in comparisons]
    by_point = [(each.point, comparisons[each.point.name]) for each in played]
    return [
        *_flat_field_notes(by_point),
        *_capacity_notes(by_point),
        *_rate_cap_notes([each.scenario for each in played], plans[0].seeds),
    ]


def _capacity_notes(by_point: Sequence[tuple[Point, Comparison]]) -> Iterator[str]:
    curves: dict[str, dict[str, dict[int, Row]]] = {}
    for point, comparison in by_point:
        others = Point(point.scenario, {k: v for k, v in point.values.items() if k != USERS_FIELD})
        for row in comparison.rows:
            if USERS_FIELD in point.values and SATISFIED_KEY in row:
                curve = curves.setdefault(others.name, {}).setdefault(row["agent"], {})
                curve[comparison.scenario[USERS_FIELD]] = row
    for place, by_agent in curves.items():
        capacities = (f"{agent} {capacity_estimate(curve)}" for agent, curve in by_agent.items())
        yield (
            f"The capacity of {place}, or the most users with at least {LEAST_SATISFIED:.0%} "
            f"satisfied, is: {'; '.join(capacities)}."
        )


def _flat_field_notes(by_point: Sequence[tuple[Point, Comparison]]) -> Iterator[str]:
    """A note for each varied field whose values all give the same results, or nearly."""
    for field in by_point[0][0].values if by_point else ():
        lines: dict[str, list[Comparison]] = {}
        for point, comparison in by_point:
            lines.setdefault(point.without(field), []).append(comparison)
        if (curves := [line for line in lines.values() if line[1:]]) and all(map(_is_flat, curves)):
            advice = " For a curve against speed, vary speed_km_h." * field.endswith("speed_m_s")
            yield (
                f"{field} changes nothing that matters here: over its values, the schedulers' "
                f"utilities and values, and any optimum, stay within {_FLAT_FRACTION:.1%}.{advice}"
            )


def _is_flat(line: Sequence[Comparison]) -> bool:
    """Trained agents do not count, since the luck of training would hide a flat curve."""

    def results(comparison: Comparison) -> list[float]:
        played = (each for group in comparison.records.values() for each in group)
        untrained = [each.episodes for each in played if not each.training]
        amounts = [each[name].mean() for each in untrained for name in ("value", "utility")]
        optimum = [] if comparison.optima is None else [comparison.optima.mean()]
        return [comparison.bandwidth_hz or 1, *optimum, *amounts]

    if len({tuple(each.records) for each in line}) > 1:
        return False
    table = [results(each) for each in line]
    return len({*map(len, table)}) == 1 and bool(
        (np.ptp(table, axis=0) <= _FLAT_FRACTION * np.abs(table).max(axis=0)).all()
    )


def _rate_cap_notes(scenarios: Sequence[Scenario], seeds: Sequence[int]) -> Iterator[str]:
    """Where NOMA meets OMA, a note if a cap on the rate is part of the difference."""
    radios = [each for each in scenarios if each.performance is None and each.n_users > 1]
    oma = [each for each in radios if each.quotas.sizes.max() == 1]
    if not oma or len(oma) == len(radios):
        return
    fractions = [_capped_fraction(each, seeds[:_SAMPLED_EPISODES]) for each in oma]
    if max(fractions) >= _BINDING_FRACTION:
        span = " to ".join(
            dict.fromkeys(f"{each:.0%}" for each in (min(fractions), max(fractions)))
        )
        lte = ', rate="shannon"' * any(each.rate == "lte" for each in oma)
        yield (
            f"A user who is served alone would be at the rate cap in {span} of the slots. The cap "
            "holds OMA back, so it raises NOMA's gain and can reverse its trend with SNR. Before "
            f"you quote a gain, run the sweep without the cap too: max_rate=None{lte} "
            "(--max-rate none)."
        )


def _capped_fraction(scenario: Scenario, seeds: Sequence[int]) -> float:
    """Of all users' slots, by the SNR towards the strongest site."""
    cap_db = 10 * math.log10(2**scenario.max_rate - 1) if scenario.max_rate else math.inf
    if scenario.rate == "lte":
        cap_db = min(cap_db, scenario.cqi_thresholds_db[-1])
    if scenario.horizon > _SAMPLED_SLOTS:
        scenario = scenario.replace(horizon=_SAMPLED_SLOTS, fairness_window=None)
    tables = (noma_gym.episode_snr_db(scenario, seed) for seed in seeds)
    strongest = (each.max(axis=-1) if each.ndim > 2 else each for each in tables)
    return float(np.mean([(snr_db >= cap_db).mean() for snr_db in strongest]))
