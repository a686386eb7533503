"""Check the fields of a scenario against each other, and infer those left open."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from noma_gym.fairness import all_sets, checked_sets, count_sets, users_named
from noma_gym.radio import CQI_EFFICIENCY_BPS_HZ, MAX_SNR_DB, linear, path_loss_db
from noma_gym.scenario.discrete import DiscretePerformance
from noma_gym.scenario.recordings import resolve_recording, trace_db
from noma_gym.support import MAX_HORIZON_SLOTS, MAX_USERS, InputError, checks

_DEFAULT_USERS, _DEFAULT_ACTIVE = 5, 2
_FADING_PEAK_DB = 12.3  # Rayleigh power exceeds this once in 20 million draws
_SHADOWING_PEAK_SIGMAS = 4

# Far wider than any real cell, and narrow enough that nothing overflows.
_RANGES = {
    "bandwidth_hz": (1, 1e12),
    "slot_s": (1e-9, 1e6),
    "inner_radius_m": (0.001, 1e8),
    "outer_radius_m": (0.001, 1e8),
    "shadowing_db": (0, 30),
    "edge_snr_db": (-100, 100),
    "min_speed_m_s": (0, 1e6),
    "max_speed_m_s": (0, 1e6),
}


def resolve(given: dict[str, Any]) -> dict[str, Any]:
    """Return every field in its canonical form, or raise InputError."""
    fields = SimpleNamespace(**given)
    for name, (low, high) in _RANGES.items():
        setattr(fields, name, checks.number(name, given[name], low, high))
    _check_radio(fields)
    _check_channel(fields)
    _check_performance(fields)
    resolve_recording(fields)
    fields.fading = fields.fading or "rayleigh"
    _refuse_conflicts(fields)
    _resolve_users(fields)
    _resolve_scale(fields)
    return vars(fields)


def _check_radio(fields: SimpleNamespace) -> None:
    fields.horizon = checks.whole("horizon", fields.horizon, 1, MAX_HORIZON_SLOTS)
    checks.choice("link", fields.link, ("downlink", "downlink-paper", "uplink"))
    checks.choice("rate", fields.rate, ("shannon", "lte"))
    if fields.max_rate is not None:
        fields.max_rate = checks.number("max_rate", fields.max_rate, 0.001, 1000)
    steps, n_steps = fields.cqi_thresholds_db, len(CQI_EFFICIENCY_BPS_HZ)
    if checks.is_sequence(steps) and len(steps) == n_steps:
        steps = checks.per_user("cqi_thresholds_db", steps, n_steps, -MAX_SNR_DB, MAX_SNR_DB)
        if (np.diff(steps) > 0).all():
            fields.cqi_thresholds_db = steps
            return
    raise InputError("cqi_thresholds_db must be 15 increasing numbers, for CQI 1 to 15")


def _check_channel(fields: SimpleNamespace) -> None:
    checks.choice("placement", fields.placement, ("radius", "area"))
    checks.choice("mobility", fields.mobility, ("static", "random-walk"))
    if fields.fading is not None:
        checks.choice("fading", fields.fading, ("rayleigh", "none"))
    if fields.inner_radius_m > fields.outer_radius_m:
        raise InputError("inner_radius_m must not exceed outer_radius_m")
    if fields.min_speed_m_s > fields.max_speed_m_s:
        raise InputError("min_speed_m_s must not exceed max_speed_m_s")
    if fields.doppler_hz is not None:
        fields.doppler_hz = checks.number("doppler_hz", fields.doppler_hz, 0, 1e9)


def _check_performance(fields: SimpleNamespace) -> None:
    performance = fields.performance
    if isinstance(performance, dict):
        if set(performance) != {"values", "probabilities"}:
            raise InputError("a performance distribution has the keys values and probabilities")
        fields.performance = DiscretePerformance(**performance)
    elif not (
        performance is None or callable(performance) or isinstance(performance, DiscretePerformance)
    ):
        fields.performance = checks.table("performance", performance, "slots x virtual users")


def _refuse_conflicts(fields: SimpleNamespace) -> None:
    sources = [n for n in ("performance", "trace", "mean_snr_db") if getattr(fields, n) is not None]
    if len(sources) > 1:
        raise InputError(f"{' and '.join(sources)} each define the channel; keep one")
    if sources and fields.mobility != "static":
        raise InputError(f"{sources[0]} leaves users no position to walk from; drop it or mobility")
    if fields.doppler_hz is not None and (fields.fading == "none" or "performance" in sources):
        raise InputError('doppler_hz needs fading="rayleigh" on a radio channel; drop one of them')


def _performance_table(fields: SimpleNamespace) -> np.ndarray | None:
    if isinstance(fields.performance, DiscretePerformance):
        return fields.performance.values
    return fields.performance if isinstance(fields.performance, np.ndarray) else None


def _count_users(fields: SimpleNamespace) -> int:
    claims = {
        name: len(getattr(fields, name))
        for name in ("mean_snr_db", "min_share", "max_share")
        if checks.is_sequence(getattr(fields, name))
    }
    if fields.trace is not None:
        claims["trace"] = trace_db(fields.trace).shape[1]
    if fields.n_users is not None:
        claims["n_users"] = checks.whole("n_users", fields.n_users, 1, MAX_USERS)
    if len(set(claims.values())) > 1:
        counts = ", ".join(f"{name} gives {count}" for name, count in claims.items())
        raise InputError(f"the number of users is in dispute: {counts}; make them agree")
    for name, count in claims.items():
        return checks.whole(f"the number of users in {name}", count, 1, MAX_USERS)
    if fields.virtual_users is not None:
        return users_named(fields.virtual_users)
    if (table := _performance_table(fields)) is not None:
        for n_users in range(1, MAX_USERS + 1):
            n_sets = count_sets(n_users, fields.max_active or _DEFAULT_ACTIVE)
            if n_sets == table.shape[1]:
                return n_users
            if n_sets > table.shape[1]:
                break
    return _DEFAULT_USERS


def _resolve_users(fields: SimpleNamespace) -> None:
    if fields.max_active is not None:
        fields.max_active = checks.whole("max_active", fields.max_active, 1, MAX_USERS)
    if fields.virtual_users is not None:
        fields.virtual_users = checked_sets(fields.virtual_users)
    n_users = fields.n_users = _count_users(fields)

    if fields.virtual_users is None:
        fields.max_active = fields.max_active or min(_DEFAULT_ACTIVE, n_users)
        fields.virtual_users = all_sets(n_users, min(fields.max_active, n_users))
    largest = max(map(len, fields.virtual_users))
    fields.max_active = fields.max_active or largest
    if largest > fields.max_active:
        raise InputError(f"virtual_users has a set of {largest}; raise max_active or leave it out")
    if users_named(fields.virtual_users) > n_users:
        raise InputError(
            f"virtual_users names user {users_named(fields.virtual_users) - 1}, "
            f"but the {n_users} users count from 0"
        )
    table = _performance_table(fields)
    if table is not None and table.shape[1] != len(fields.virtual_users):
        raise InputError(
            f"performance has {table.shape[1]} columns, but there are {len(fields.virtual_users)} "
            "virtual users; give one column for each, or set n_users, max_active or virtual_users"
        )

    min_share = 1 / n_users if fields.min_share is None else fields.min_share
    fields.min_share = checks.per_user("min_share", min_share, n_users, 0, 1)
    fields.max_share = checks.per_user("max_share", fields.max_share, n_users, 0, 1)
    if fields.mean_snr_db is not None:
        fields.mean_snr_db = checks.per_user(
            "mean_snr_db", fields.mean_snr_db, n_users, -MAX_SNR_DB, MAX_SNR_DB
        )


def _largest_radio_performance(fields: SimpleNamespace) -> float:
    active = max(map(len, fields.virtual_users))
    if fields.rate == "lte":
        return active * min(CQI_EFFICIENCY_BPS_HZ[-1], fields.max_rate or math.inf)
    if fields.max_rate is not None:
        return active * fields.max_rate
    if fields.trace is not None:
        peak_db = trace_db(fields.trace).max()
    elif fields.mean_snr_db is not None:
        peak_db = max(fields.mean_snr_db)
    else:
        ring_db = path_loss_db(fields.outer_radius_m) - path_loss_db(fields.inner_radius_m)
        peak_db = fields.edge_snr_db + ring_db + _SHADOWING_PEAK_SIGMAS * fields.shadowing_db
    peak_db += _FADING_PEAK_DB * (fields.fading != "none")
    return float(np.log1p(active * linear(peak_db)) / math.log(2))  # the sum capacity


def _resolve_scale(fields: SimpleNamespace) -> None:
    if callable(fields.performance):
        if fields.max_performance is None:
            raise InputError(
                "a performance sampler needs max_performance: the largest absolute value it returns"
            )
        largest = 0.0
    elif (table := _performance_table(fields)) is not None:
        largest = float(np.abs(table).max())
    else:
        largest = _largest_radio_performance(fields)
    if fields.max_performance is None:
        fields.max_performance = largest or 1.0
    fields.max_performance = checks.positive("max_performance", fields.max_performance)
    if fields.max_performance < largest * (1 - 1e-12):
        raise InputError(f"max_performance is below the largest value, {largest:g}; leave it out")
    penalty = fields.max_performance if fields.penalty is None else fields.penalty
    fields.penalty = checks.number("penalty", penalty, 0)
