"""A scenario's traffic: its fields, its models' constants, the checks on it and its size."""

import math
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.scenario.declaring import (
    Converted,
    FileForm,
    Needs,
    Numbers,
    added_group,
    fields_class,
)
from noma_gym.scenario.shared import SharedFields
from noma_gym.support import InputError, checks
from noma_gym.traces import MAX_PACKET_BITS, Traffic, load_traffic, packet_rows

JITTER_S, JITTER_LIMIT_S = 2e-3, 4e-3
SIZE_SPREAD, SIZE_LIMIT = 0.105, 0.5  # of a frame's mean size
MAX_PACKETS = 5_000_000  # in an episode, counting every user like the busiest
_POISSON_SIGMAS = 10  # with 10 packets more, a count beyond this has a chance below 1e-15
_declare = added_group("Packets with deadlines")
_MODELLED = Needs(lambda s: isinstance(s.traffic, str), "beside listed or recorded traffic")


def checked_traffic(name: str, value: object) -> str | np.ndarray | Traffic:
    if isinstance(value, Traffic):
        return value
    if not checks.is_sequence(value):
        return checks.choice(name, value, ("xr", "poisson"))
    rows = packet_rows(value, "slot").astype(np.int64)
    rows.setflags(write=False)
    return rows


@fields_class
class TrafficFields(SharedFields):
    # fmt: off
    traffic: Converted[ArrayLike | Traffic | None, str | np.ndarray | Traffic] = _declare(
        None,
        "The packets: the model xr or poisson, rows of slot, user and bits, or a recording (xr).",
        checked_traffic, file=FileForm(Traffic, load_traffic, has_models=True))
    traffic_mbit_s: Numbers = _declare(None, "Each user's mean load (10).", None, _MODELLED)
    packet_rate_hz: Numbers = _declare(None, "Each user's packets a second (60).", None, _MODELLED)
    deadline_slots: Converted[ArrayLike | None, tuple[int, ...]] = _declare(
        None, "Slots in which a packet can be sent, counting that of its arrival (10).")
    min_delivery: Numbers = _declare(
        None, "The least fraction of its deliverable packets that a user must get (0.8).")
    # fmt: on


def packet_bits(fields: SimpleNamespace | TrafficFields) -> np.ndarray:
    """(n,) the mean size of a packet under a model."""
    return 1e6 * np.array(fields.traffic_mbit_s) / fields.packet_rate_hz


def recorded_span_s(fields: SimpleNamespace | TrafficFields) -> tuple[float, float]:
    """The times of the recording that `trace_part` may use."""
    assert isinstance(fields.traffic, Traffic)
    whole_s = fields.traffic.duration_s
    split_s = whole_s * fields.train_fraction
    spans_s = {"all": (0.0, whole_s), "train": (0.0, split_s), "eval": (split_s, whole_s)}
    return spans_s[fields.trace_part]


def most_packets(fields: SimpleNamespace | TrafficFields) -> int:
    """The most that one user can get in an episode."""
    traffic, episode_s = fields.traffic, fields.horizon * fields.slot_s
    if isinstance(traffic, np.ndarray):
        return int(np.bincount(traffic[:, 1]).max())
    if isinstance(traffic, Traffic):
        times_s = (traffic.of_user(user)[0] for user in range(traffic.n_users))
        ends = (np.searchsorted(each, each + episode_s + fields.slot_s) for each in times_s)
        return max(int((each - np.arange(len(each))).max(initial=0)) for each in ends)
    rate_hz = max(fields.packet_rate_hz)
    if traffic == "xr":
        return math.ceil(rate_hz * (episode_s + 2 * JITTER_LIMIT_S)) + 2
    return math.ceil(rate_hz * episode_s + _POISSON_SIGMAS * (1 + math.sqrt(rate_hz * episode_s)))


def fewest_packets(scenario: TrafficFields) -> np.ndarray:
    """(n,) the least that each user gets in an episode, or 0 without a model."""
    if not isinstance(scenario.traffic, str):
        return np.zeros(scenario.n_users)
    open_s = (scenario.horizon - np.array(scenario.deadline_slots)) * scenario.slot_s
    mean = (open_s - 2 * JITTER_LIMIT_S).clip(0) * scenario.packet_rate_hz
    return (mean - _POISSON_SIGMAS * np.sqrt(mean)).clip(0) * np.sign(scenario.traffic_mbit_s)


def check_traffic_fits(fields: SimpleNamespace) -> None:
    """Against the users and the horizon."""
    traffic = fields.traffic
    if isinstance(traffic, Traffic):
        _check_recording(fields)
    elif isinstance(traffic, np.ndarray):
        if traffic[-1, 1] >= fields.n_users:
            raise InputError(
                f"traffic names user {traffic[-1, 1]}, but the {fields.n_users} users count from "
                "0; raise n_users, or subtract 1 if yours count from 1"
            )
    else:
        for bits, load in zip(packet_bits(fields), fields.traffic_mbit_s, strict=True):
            if load and not 1 <= bits <= MAX_PACKET_BITS:
                raise InputError(
                    f"traffic_mbit_s over packet_rate_hz makes packets of {bits:.3g} bits; "
                    f"change them to give 1 to {MAX_PACKET_BITS:.0e}"
                )
    if (count := fields.n_users * most_packets(fields)) > MAX_PACKETS:
        raise InputError(
            f"this traffic can bring {count:,} packets in an episode, and the limit is "
            f"{MAX_PACKETS:,}; lower horizon, n_users or packet_rate_hz"
        )


def _check_recording(fields: SimpleNamespace) -> None:
    if fields.traffic.n_users not in (1, fields.n_users):
        raise InputError(
            f"traffic was recorded for {fields.traffic.n_users} users, and the cell has "
            f"{fields.n_users}; make them agree, or give one user's recording for all to replay"
        )
    first_s, last_s = recorded_span_s(fields)
    if (available := math.floor((last_s - first_s) / fields.slot_s)) < fields.horizon:
        part = "" if fields.trace_part == "all" else f"the {fields.trace_part} part of "
        raise InputError(
            f"{part}traffic covers {available:,} slots, fewer than the horizon of "
            f"{fields.horizon:,}, and is never looped; lower horizon, or record for longer"
        )
