"""The packets of an episode. Like the channel, they are a function of the episode's key alone."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from noma_gym.channel import key_of_seed
from noma_gym.numerics import Stream, uniforms
from noma_gym.scenario import Scenario, ScenarioLike, as_scenario
from noma_gym.scenario.traffic import (
    JITTER_LIMIT_S,
    JITTER_S,
    SIZE_LIMIT,
    SIZE_SPREAD,
    most_packets,
    packet_bits,
    recorded_span_s,
)
from noma_gym.support import InputError
from noma_gym.traces import Traffic

NEVER = 2**62  # the slot of the entries that follow a user's last packet
_ROUNDING_SLOTS = 1e-6  # 0.003 s is slot 3, although 0.003 / 0.001 may come out above 3


class Arrivals(NamedTuple):
    """Each is (episodes, n, packets), in order of time. Every user's list ends with NEVER."""

    slots: np.ndarray
    bits: np.ndarray


def truncated_normal(draws: np.ndarray, deviation: float, limit: float) -> np.ndarray:
    """From uniform draws, by inverting the distribution."""
    tail = ndtr(-limit / deviation)
    return deviation * ndtri(tail + draws * (1 - 2 * tail))


def _xr(scenario: Scenario, keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    draws = uniforms(keys, Stream.TRAFFIC, (1 + count, scenario.n_users, 2)).transpose(3, 0, 2, 1)
    rate_hz = np.array(scenario.packet_rate_hz)[:, None]
    # Frames that were due before the episode can be late enough to fall within it.
    first = -np.ceil((JITTER_LIMIT_S + scenario.slot_s) * rate_hz)
    due_s = (first + np.arange(count) + draws[0, ..., :1]) / rate_hz
    jitter_s = truncated_normal(draws[0, ..., 1:], JITTER_S, JITTER_LIMIT_S)
    sizes = 1 + truncated_normal(draws[1, ..., 1:], SIZE_SPREAD, SIZE_LIMIT)
    return due_s + jitter_s, packet_bits(scenario)[:, None] * sizes


def _poisson(scenario: Scenario, keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    draws = uniforms(keys, Stream.TRAFFIC, (count, scenario.n_users)).transpose(0, 2, 1)
    gaps_s = -np.log(draws) / np.array(scenario.packet_rate_hz)[:, None]
    times_s = gaps_s.cumsum(axis=2) - scenario.slot_s  # slot 0 collects as long as any other
    return times_s, np.broadcast_to(packet_bits(scenario)[:, None], times_s.shape)


def _recorded(
    scenario: Scenario, recording: Traffic, keys: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Users of one recording keep their timing. Copies of a lone user each start elsewhere."""
    n = scenario.n_users
    first_s, last_s = recorded_span_s(scenario)
    draws = uniforms(keys, Stream.TRAFFIC, (n if recording.n_users == 1 else 1,))
    starts_s = first_s + draws * (last_s - first_s - scenario.horizon * scenario.slot_s)
    starts_s = np.broadcast_to(starts_s, (len(keys), n))
    times_s, bits = np.empty((2, len(keys), n, count))
    for user in range(n):
        own_s, own_bits = recording.of_user(user % recording.n_users)
        chosen = np.searchsorted(own_s, starts_s[:, user])[:, None] + np.arange(count)
        times_s[:, user] = np.r_[own_s, np.inf].take(chosen, mode="clip") - starts_s[:, [user]]
        bits[:, user] = np.r_[own_bits, 0].take(chosen, mode="clip")
    return times_s - scenario.slot_s, bits  # the first slot's worth rounds up to slot 0


def _listed(
    scenario: Scenario, rows: np.ndarray, keys: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    slots, bits = np.full((2, len(keys), scenario.n_users, count), np.inf)
    for user in range(scenario.n_users):
        own = rows[rows[:, 1] == user]
        slots[:, user, : len(own)], bits[:, user, : len(own)] = own[:, 0], own[:, 2]
    return slots, bits


def draw_arrivals(scenario: Scenario, keys: np.ndarray) -> Arrivals:
    count = most_packets(scenario) + 1
    if isinstance(scenario.traffic, np.ndarray):
        slots, bits = _listed(scenario, scenario.traffic, keys, count)
    else:
        if isinstance(scenario.traffic, Traffic):
            times_s, bits = _recorded(scenario, scenario.traffic, keys, count)
        else:
            model = _xr if scenario.traffic == "xr" else _poisson
            times_s, bits = model(scenario, keys, count)
        slots = np.ceil(times_s / scenario.slot_s - _ROUNDING_SLOTS)
    last_slots = scenario.horizon - np.array(scenario.deadline_slots)[:, None]
    arrives = (slots >= 0) & (slots <= last_slots) & (bits > 0)
    arrives[..., -1] = False
    slots = np.where(arrives, slots, NEVER).astype(np.int64)
    bits = np.where(arrives, np.maximum(1, np.rint(bits)), 0).astype(np.int64)
    order = slots.argsort(axis=2, kind="stable")
    return Arrivals(np.take_along_axis(slots, order, 2), np.take_along_axis(bits, order, 2))


def arrival_rows(scenario: Scenario, key: int) -> np.ndarray:
    """(packets, 3) rows of (slot, user, bits), by user and then by time."""
    (slots,), (bits,) = draw_arrivals(scenario, np.array([key], np.uint64))
    arrives = slots < NEVER
    return np.column_stack([slots[arrives], arrives.nonzero()[0], bits[arrives]])


def episode_arrivals(scenario: ScenarioLike, seed: int) -> np.ndarray:
    """The packets of the episode of `env.reset(seed=seed)`, in the task with deadlines.

    Args:
        scenario: A `Scenario`, the name of one, or the path of a scenario file.
        seed: As for `env.reset`.

    Returns:
        (packets, 3) whole numbers, in order of time: each packet's slot, user and bits.
    """
    scenario = as_scenario(scenario)
    if scenario.traffic is None:
        raise InputError("this scenario has no packets; set traffic, or use the scenario 'xr'")
    rows = arrival_rows(scenario, key_of_seed(seed))
    return rows[rows[:, 0].argsort(kind="stable")]
