"""The scenarios that the agent trains on, drawn at random around the default cell."""

from typing import TypeVar

import numpy as np
from scipy.signal import lfilter

from noma_gym import SUITE, InfeasibleDemands, Scenario
from noma_gym.scenario import as_scenario

Choice = TypeVar("Choice")

# Each table gives the values of one choice, and how often each is drawn.
USERS = {2: 1, 3: 3, 4: 2, 5: 24, 6: 2, 8: 3, 12: 3, 20: 4}
_INDEPENDENT_WINDOWS = {5: 1, 10: 2, 20: 10, 50: 2, 150: 2, 400: 3, 1000: 5}
_FADING_WINDOWS = {20: 1, 100: 2, 300: 3, 1000: 8}
_DOPPLER_HZ = {0.3: 1, 1: 2, 2.5: 2, 5: 6, 10: 2, 25: 2, 70: 1}
_MOST_TO_WIN = ("20-slots", "pedestrian")  # of the suite; they are 40% of the draws of five users
_TRACE_SAMPLES = 20_000
_RADIOS: tuple[dict[str, object], ...] = (
    {"link": "uplink"},
    {"rate": "lte"},
    {"max_rate": None},
    {"max_active": 1},
    {"max_active": 3},
    {"shadowing_db": 2},
    {"fading": "none", "doppler_hz": None},
)


def _pick(generator: np.random.Generator, table: dict[Choice, int]) -> Choice:
    weights = np.array(list(table.values()))
    return list(table)[generator.choice(len(table), p=weights / weights.sum())]


def _time_fields(generator: np.random.Generator) -> dict[str, object]:
    fields: dict[str, object] = {}
    if generator.random() < 0.4:
        fields["doppler_hz"] = _pick(generator, _DOPPLER_HZ) * generator.uniform(0.75, 1.3)
    window = _pick(generator, _FADING_WINDOWS if fields else _INDEPENDENT_WINDOWS)
    if generator.random() < 0.3:
        window = round(window * generator.uniform(0.6, 1.5))
    if window <= 100 and generator.random() < 0.3:
        return fields | {"fairness_window": window, "horizon": window * (300 // window)}
    return fields | {"horizon": window}


def _demand_fields(
    generator: np.random.Generator, n_users: int, set_size: int
) -> dict[str, object]:
    bounded_above = generator.random() < 0.5
    load = generator.triangular(0.05, 0.98, 0.98) * set_size  # the sum of the lower bounds
    parts = np.ones(n_users) if generator.random() < 0.5 else generator.gamma(2, size=n_users)
    lower = np.minimum(load * parts / parts.sum(), 0.9)
    if not bounded_above:
        return {"min_share": lower}
    lower *= generator.choice([0.3, 0.6, 1])
    upper = np.maximum(lower, generator.triangular(0.55, 0.9, 1.7) * set_size / n_users)
    return {"min_share": lower, "max_share": np.minimum(upper, 1)}


def _trace_fields(generator: np.random.Generator, n_users: int) -> dict[str, object]:
    """A made-up recording: noise on two time scales, perhaps rounded and held for some samples."""
    snr_db = generator.normal(generator.uniform(0, 15), generator.uniform(1, 7), (1, n_users))
    for longest_samples in (20, 2000):
        keep = np.exp(-1 / (longest_samples * 30 ** -generator.random()))
        noise = generator.normal(0, generator.uniform(1, 5), (_TRACE_SAMPLES, n_users))
        snr_db = snr_db + lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise, axis=0)
    held_samples = generator.choice([1, 1, 1, 4, 15])
    snr_db = np.repeat(snr_db[::held_samples], held_samples, axis=0)
    fields: dict[str, object] = {
        "trace": snr_db.round() if generator.random() < 0.5 else snr_db,
        "horizon": int(generator.choice([20, 200, 1000, 1000])),
    }
    if generator.random() < 0.25:
        fields |= {"trace_mode": "mean", "trace_period_s": generator.choice([0.01, 0.1, 0.25])}
    return fields


def _fields(generator: np.random.Generator, n_users: int) -> dict[str, object]:
    if n_users == 5 and generator.random() < 0.4:
        return SUITE[generator.choice(_MOST_TO_WIN)]
    if generator.random() < 0.1:
        demands = _demand_fields(generator, n_users, 2) if generator.random() < 0.5 else {}
        return _trace_fields(generator, n_users) | demands
    fields = {"n_users": n_users} | _time_fields(generator)
    if generator.random() < 0.3:
        return fields
    if generator.random() < 0.35:
        fields |= _RADIOS[generator.integers(len(_RADIOS))]
    if generator.random() < 0.35:
        fields["edge_snr_db"] = generator.uniform(-45, 20)
    if generator.random() < 0.15:  # a cell of like users, at any level
        fields["mean_snr_db"] = generator.uniform(-25, 25) + generator.normal(0, 3, n_users)
        fields.pop("edge_snr_db", None), fields.pop("shadowing_db", None)
    set_size = min(int(str(fields.get("max_active", 2))), n_users if n_users <= 8 else 2)
    fields["max_active"] = set_size
    if set_size == 2 and 3 <= n_users <= 6 and generator.random() < 0.25:
        pairs = [(i, k) for i in range(n_users) for k in range(i) if generator.random() < 0.5]
        fields["virtual_users"] = [(user,) for user in range(n_users)] + (pairs or [(0, 1)])
    if generator.random() < 0.7:
        fields |= _demand_fields(generator, n_users, set_size)
    return fields


def draw_scenario(generator: np.random.Generator) -> Scenario:
    n_users = _pick(generator, USERS)
    while True:
        try:
            return as_scenario(None, **_fields(generator, n_users))
        except InfeasibleDemands:
            continue
