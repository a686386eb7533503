"""Check the fields of a scenario against each other, and infer those left open."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from noma_gym.fairness import all_sets, checked_sets, count_sets, users_named
from noma_gym.radio import MAX_SNR_DB, noise_dbm, path_loss_db
from noma_gym.scenario.parts import resolve_recording
from noma_gym.scenario.peak_rate import largest_radio_performance
from noma_gym.scenario.performance import performance_table
from noma_gym.scenario.recordings import trace_db
from noma_gym.scenario.shared import EDGE_SNR_DB
from noma_gym.scenario.spec import TaskSpec
from noma_gym.scenario.table import DECLARATIONS, spec_of
from noma_gym.support import MAX_USERS, InputError, checks

_DEFAULT_USERS, _DEFAULT_ACTIVE = 5, 2
_LIGHT_KM_H = 299_792_458 * 3.6


def resolve_fields(given: dict[str, object]) -> dict[str, Any]:
    """Return every field in its canonical form, or raise InputError."""
    fields = SimpleNamespace(
        **{name: each.checked(name, given[name]) for name, each in DECLARATIONS.items()}
    )
    _resolve_doppler(fields)
    task = spec_of(vars(fields))
    _adopt(task, fields)
    _resolve_window(fields)
    resolve_recording(fields, task)
    fields.fading = fields.fading or "rayleigh"
    _refuse_conflicts(fields)
    _resolve_users(fields, task)
    _resolve_places(fields)
    task.resolve(fields)
    _resolve_scale(fields, task)
    return vars(fields)


def _resolve_doppler(fields: SimpleNamespace) -> None:
    if fields.speed_km_h is None:
        return
    doppler_hz = fields.speed_km_h * fields.carrier_hz / _LIGHT_KM_H
    if fields.doppler_hz not in (None, doppler_hz):
        raise InputError("doppler_hz and speed_km_h each set the Doppler; give one of them")
    fields.doppler_hz = doppler_hz


def _resolve_window(fields: SimpleNamespace) -> None:
    window = fields.fairness_window = fields.fairness_window or fields.horizon
    if fields.horizon % window:
        raise InputError(
            f"horizon must be a multiple of fairness_window, {window:,}; "
            f"try a horizon of {fields.horizon + -fields.horizon % window:,}"
        )


def _adopt(task: TaskSpec, fields: SimpleNamespace) -> None:
    for name, default in task.defaults.items():
        if getattr(fields, name) is None:
            setattr(fields, name, default)
    for name, reason in task.refused.items():
        if (field := DECLARATIONS[name]).is_changed(getattr(fields, name)):
            raise InputError(f"{reason.format(name=name, default=field.default)}; drop {name}")
    task.prepare(fields)


def _refuse_conflicts(fields: SimpleNamespace) -> None:
    if fields.inner_radius_m > fields.outer_radius_m:
        raise InputError("inner_radius_m must not exceed outer_radius_m")
    if fields.min_speed_m_s > fields.max_speed_m_s:
        raise InputError("min_speed_m_s must not exceed max_speed_m_s")
    if fields.power != "max-min" and fields.link != "downlink":
        raise InputError(f'power="{fields.power}" needs link="downlink"; drop one of them')
    names = ("performance", "trace", "mean_snr_db", "distances_m")
    sources = [name for name in names if getattr(fields, name) is not None]
    if len(sources) > 1:
        raise InputError(f"{' and '.join(sources)} each define the channel; keep one")
    if sources not in ([], ["distances_m"]) and fields.mobility != "static":
        raise InputError(f"{sources[0]} leaves users no position to walk from; drop it or mobility")
    if fields.doppler_hz is not None and (fields.fading == "none" or "performance" in sources):
        name = "doppler_hz" if fields.speed_km_h is None else "speed_km_h"
        raise InputError(f'{name} needs fading="rayleigh" on a radio channel; drop one of them')


def _count_users(fields: SimpleNamespace, task: TaskSpec) -> int:
    claims = {
        name: len(getattr(fields, name))
        for name in ("mean_snr_db", "distances_m", "min_share", "max_share", *task.per_user_fields)
        if checks.is_sequence(getattr(fields, name))
    }
    if fields.trace is not None:
        claims["trace"] = trace_db(fields.trace).shape[1]
    if fields.n_users is not None:
        claims["n_users"] = fields.n_users
    if len(set(claims.values())) > 1:
        counts = ", ".join(f"{name} gives {count}" for name, count in claims.items())
        raise InputError(f"the number of users is in dispute: {counts}; make them agree")
    for name, count in claims.items():
        return checks.whole(f"the number of users in {name}", count, 1, MAX_USERS)
    if fields.virtual_users is not None:
        return users_named(fields.virtual_users)
    if (table := performance_table(fields.performance)) is not None:
        for n_users in range(1, MAX_USERS + 1):
            n_sets = count_sets(n_users, fields.max_active or _DEFAULT_ACTIVE)
            if n_sets == table.shape[1]:
                return n_users
            if n_sets > table.shape[1]:
                break
    return _DEFAULT_USERS


def _resolve_users(fields: SimpleNamespace, task: TaskSpec) -> None:
    if fields.virtual_users is not None:
        fields.virtual_users = checked_sets(fields.virtual_users)
    n_users = fields.n_users = _count_users(fields, task)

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
            f"but the {n_users} users count from 0; subtract 1 if yours count from 1"
        )
    table = performance_table(fields.performance)
    if table is not None and table.shape[1] != len(fields.virtual_users):
        raise InputError(
            f"performance has {table.shape[1]} columns, but there are {len(fields.virtual_users)} "
            "virtual users; give one column for each, or set n_users, max_active or virtual_users"
        )

    min_share = 1 / n_users if fields.min_share is None else fields.min_share
    fields.min_share = _shares("min_share", min_share, n_users)
    fields.max_share = _shares("max_share", fields.max_share, n_users)
    if fields.mean_snr_db is not None:
        fields.mean_snr_db = checks.per_user(
            "mean_snr_db", fields.mean_snr_db, n_users, -MAX_SNR_DB, MAX_SNR_DB
        )


def _shares(name: str, value: object, n_users: int) -> tuple[float, ...]:
    for share in checks.per_user(name, value, n_users):
        if 1 < share <= 100:
            raise InputError(
                f"{name} is a fraction of the slots, from 0 to 1; "
                f"for {share:g}%, give {share / 100:g}"
            )
    return checks.per_user(name, value, n_users, 0, 1)


def _resolve_places(fields: SimpleNamespace) -> None:
    if fields.distances_m is not None:
        walks = fields.mobility != "static"  # and a walk keeps to the ring
        nearest_m, furthest_m = (
            (fields.inner_radius_m, fields.outer_radius_m) if walks else (1e-3, 1e8)
        )
        fields.distances_m = checks.per_user(
            "distances_m", fields.distances_m, fields.n_users, nearest_m, furthest_m
        )
    loss_db = float(
        path_loss_db(fields.outer_radius_m, fields.path_loss_exponent, fields.path_loss_at_1km_db)
    )
    noise = noise_dbm(fields.bandwidth_hz, fields.noise_figure_db)
    if fields.transmit_power_dbm is None:
        fields.edge_snr_db = EDGE_SNR_DB if fields.edge_snr_db is None else fields.edge_snr_db
        fields.transmit_power_dbm = fields.edge_snr_db + loss_db + noise
        return
    edge_snr_db = fields.transmit_power_dbm - loss_db - noise
    if fields.edge_snr_db not in (None, edge_snr_db):
        raise InputError("edge_snr_db and transmit_power_dbm each set the power; give one of them")
    fields.edge_snr_db = edge_snr_db


def _resolve_scale(fields: SimpleNamespace, task: TaskSpec) -> None:
    """M, the largest performance value, which scales observations, rewards and the penalty."""
    if callable(fields.performance):
        if fields.max_performance is None:
            raise InputError(
                "a performance sampler needs max_performance: the largest absolute value it returns"
            )
        largest = 0.0
    elif (table := performance_table(fields.performance)) is not None:
        largest = float(np.abs(table).max())
    else:
        largest = task.largest_utility(fields, largest_radio_performance(fields))
    if fields.max_performance is None:
        fields.max_performance = largest or 1.0
    if fields.max_performance < largest * (1 - 1e-12):
        raise InputError(f"max_performance is below the largest value, {largest:g}; leave it out")
    if fields.penalty is None:
        fields.penalty = fields.max_performance
