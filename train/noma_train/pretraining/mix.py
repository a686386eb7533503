"""The scenarios that the agent trains on, drawn at random around the default cell."""

from typing import Any

import numpy as np

from noma_gym import InfeasibleDemands, Scenario

# Each table gives the values of one choice, and how often each is drawn.
USERS = {2: 1, 3: 3, 4: 2, 5: 20, 6: 2, 8: 3, 12: 3, 20: 4}
_INDEPENDENT_WINDOWS = {5: 1, 10: 2, 20: 10, 50: 2, 150: 2, 400: 3, 1000: 5}
_FADING_WINDOWS = {20: 1, 100: 2, 300: 3, 1000: 8}
_DOPPLER_HZ = {0.3: 1, 1: 2, 2.5: 2, 5: 6, 10: 2, 25: 2, 70: 1}
_RADIOS: tuple[dict[str, Any], ...] = (
    {"link": "uplink"},
    {"rate": "lte"},
    {"max_rate": None},
    {"max_active": 1},
    {"max_active": 3},
    {"shadowing_db": 2},
    {"fading": "none", "doppler_hz": None},
)


def _pick(generator: np.random.Generator, table: dict[Any, int]) -> Any:
    weights = np.array(list(table.values()))
    return list(table)[generator.choice(len(table), p=weights / weights.sum())]


def _time_fields(generator: np.random.Generator) -> dict[str, Any]:
    fields = {}
    if generator.random() < 0.4:
        fields["doppler_hz"] = _pick(generator, _DOPPLER_HZ) * generator.uniform(0.75, 1.3)
    window = _pick(generator, _FADING_WINDOWS if fields else _INDEPENDENT_WINDOWS)
    if generator.random() < 0.3:
        window = round(window * generator.uniform(0.6, 1.5))
    if window <= 100 and generator.random() < 0.3:
        return fields | {"fairness_window": window, "horizon": window * (300 // window)}
    return fields | {"horizon": window}


def _demand_fields(generator: np.random.Generator, n_users: int, seats: int) -> dict[str, Any]:
    bounded_above = generator.random() < 0.5
    load = generator.triangular(0.05, 0.98, 0.98) * seats  # the sum of the lower bounds
    parts = np.ones(n_users) if generator.random() < 0.5 else generator.gamma(2, size=n_users)
    lower = np.minimum(load * parts / parts.sum(), 0.9)
    if not bounded_above:
        return {"min_share": lower}
    lower *= generator.choice([0.3, 0.6, 1])
    upper = np.maximum(lower, generator.triangular(0.55, 0.9, 1.7) * seats / n_users)
    return {"min_share": lower, "max_share": np.minimum(upper, 1)}


def _fields(generator: np.random.Generator, n_users: int) -> dict[str, Any]:
    fields = {"n_users": n_users} | _time_fields(generator)
    if generator.random() < 0.3:
        return fields
    if generator.random() < 0.35:
        fields |= _RADIOS[generator.integers(len(_RADIOS))]
    if generator.random() < 0.35:
        fields["edge_snr_db"] = generator.uniform(-45, 20)
    if generator.random() < 0.08:  # a cell of like users, at any level
        fields["mean_snr_db"] = generator.uniform(-25, 25) + generator.normal(0, 3, n_users)
        fields.pop("edge_snr_db", None), fields.pop("shadowing_db", None)
    seats = min(fields.get("max_active", 2), n_users if n_users <= 8 else 2)
    fields["max_active"] = seats
    if seats == 2 and 3 <= n_users <= 6 and generator.random() < 0.12:
        pairs = [(i, k) for i in range(n_users) for k in range(i) if generator.random() < 0.5]
        fields["virtual_users"] = [(user,) for user in range(n_users)] + (pairs or [(0, 1)])
    if generator.random() < 0.7:
        fields |= _demand_fields(generator, n_users, seats)
    return fields


def draw_scenario(generator: np.random.Generator) -> Scenario:
    n_users = _pick(generator, USERS)
    while True:
        try:
            return Scenario(**_fields(generator, n_users))
        except InfeasibleDemands:
            continue
