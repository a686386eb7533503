"""The fields, spaces and metrics of packets with deadlines."""

from __future__ import annotations

from dataclasses import dataclass
from types import MappingProxyType, SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from noma_gym.declaring import FileForm, Layout, Metric, Needs, Task, added_group
from noma_gym.support import InputError, checks
from noma_gym.tasks.deadlines.traffic import (
    check_traffic_fits,
    checked_traffic,
    packet_bits,
    recorded_span_s,
)
from noma_gym.traces import Traffic, load_traffic

if TYPE_CHECKING:
    from noma_gym.bound import Optimum
    from noma_gym.scenario import Scenario

ENV_ID = "NomaDeadlines-v0"
CHANGES_SHOWN = 3  # of each user's SNR
PACKETS_SHOWN = 3  # of each user's queue
# The observation between `rates` and `time_left`: each slice's entries for one user.
USER_SLICES = {
    "snr": 1,
    "snr_changes": CHANGES_SHOWN,
    "mean_rate": 1,
    "packet_bits": PACKETS_SHOWN,
    "packet_slots": PACKETS_SHOWN,
    "backlog": 1,
    "queued": 1,
    "since_arrival": 1,
    "slack": 1,
}
_RANGES = {
    "traffic_mbit_s": (0, 1e6),
    "packet_rate_hz": (1e-6, 1e9),
    "deadline_slots": (1, 100_000),
    "min_delivery": (0, 1),
}
_MAX_SLOT_BITS = 10**9
_declare = added_group("Packets with deadlines")
_MODELLED = Needs(lambda s: isinstance(s.traffic, str), "beside listed or recorded traffic")


# ruff: noqa: RUF009 (these calls return dataclass fields)
# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TrafficFields:
    traffic: str | np.ndarray | Traffic = _declare(
        None, "xr, poisson, rows of slot, user and bits, or a table of packets (xr).",
        checked_traffic, file=FileForm(Traffic, load_traffic, has_models=True))
    traffic_mbit_s: tuple[float, ...] = _declare(
        None, "Each user's mean load (10).", None, _MODELLED)
    packet_rate_hz: tuple[float, ...] = _declare(
        None, "Each user's packets a second (60).", None, _MODELLED)
    deadline_slots: tuple[int, ...] = _declare(
        None, "Slots in which a packet can be sent, counting that of its arrival (10).")
    min_delivery: tuple[float, ...] = _declare(
        None, "The least fraction of its deliverable packets that a user must get (0.8).")
# fmt: on


def bits_per_rate(scenario: Scenario) -> float:
    """The bits that 1 bps/Hz carries in a slot."""
    return scenario.bandwidth_hz * scenario.slot_s


def full_bits(scenario: Scenario) -> float:
    """The most that a slot carries, to all members together."""
    return scenario.max_set_performance * bits_per_rate(scenario)


def most_user_bits(scenario: Scenario) -> float:
    is_capped = scenario.max_rate or scenario.rate == "lte"
    return full_bits(scenario) / (scenario.quotas.members.shape[1] if is_capped else 1)


def layout_for(n_seats: int, n_users: int) -> Layout:
    by_user = {name: size * n_users for name, size in USER_SLICES.items()}
    return Layout.of_sizes({"rates": n_seats, **by_user, "time_left": 1})


class Deadlines(Task):
    title = "packets with deadlines"
    env_id = ENV_ID
    env_class = "noma_gym.tasks.deadlines.env:DeadlinesEnv"
    vector_env_class = "noma_gym.tasks.deadlines.env:DeadlinesVectorEnv"
    batch_class = "noma_gym.tasks.deadlines.batch:QueueBatch"
    scenarios = MappingProxyType({"xr": {"doppler_hz": 11, "penalty": 2, "traffic": "xr"}})

    fields = TrafficFields
    defaults = MappingProxyType(
        {
            "traffic": "xr",
            "traffic_mbit_s": 10,
            "packet_rate_hz": 60,
            "deadline_slots": 10,
            "min_delivery": 0.8,
            "penalty": 2.0,
        }
    )
    refused = MappingProxyType(
        dict.fromkeys(
            ("min_share", "max_share", "fairness_window"),
            "with packets, fairness is min_delivery over the episode, and {name} means nothing",
        )
        | dict.fromkeys(
            ("performance", "max_performance"),
            "with packets, the radio gives each member its bits, and {name} means nothing",
        )
    )
    always_used = ("slot_s",)
    per_user_fields = tuple(_RANGES)
    agent_fields = ("deadline_slots", "bandwidth_hz", "slot_s", "max_set_performance")
    never_negative = tuple({"rates", *USER_SLICES} - {"snr", "snr_changes", "slack"})

    utility_unit, utility_key = "packets a slot", "packets_per_slot"
    metrics = (
        Metric("delivery_ratio", "packets delivered", ".1%", (0, 1), missing="no packet"),
        Metric("goodput_mbit_s", "goodput (Mbit/s)", ".2f"),
        Metric("mean_delay_ms", "mean delay (ms)", ".2f", missing="no delivery"),
        Metric("p99_delay_ms", "99% delay (ms)", ".1f", missing="no delivery"),
        Metric("user_delivery_ratios", "packets delivered", ".1%", (0, 1), per_user=True),
    )
    log_columns = MappingProxyType(
        dict.fromkeys(("sent_bits", "backlog_bits", "delivered", "dropped"), "int64")
        | {"slack": "float64"}
    )

    def prepare(self, fields: SimpleNamespace) -> None:
        fields.min_share = 0.0
        if isinstance(fields.traffic, Traffic) and fields.traffic.n_users > 1:
            fields.n_users = fields.n_users or fields.traffic.n_users

    def resolve(self, fields: SimpleNamespace) -> None:
        for name, limits in _RANGES.items():
            values = checks.per_user(name, getattr(fields, name), fields.n_users, *limits)
            setattr(fields, name, values)
        deadlines = tuple(checks.whole("deadline_slots", x, 1) for x in fields.deadline_slots)
        fields.deadline_slots = deadlines
        if max(deadlines) > fields.horizon:
            raise InputError(
                f"deadline_slots is {max(deadlines):,}, and no packet arrives whose deadline would "
                f"pass the horizon of {fields.horizon:,}; lower it, or raise horizon"
            )
        check_traffic_fits(fields)

    def largest_utility(self, fields: SimpleNamespace, of_a_set: float) -> float:
        """A slot can complete any number of packets, so the reward is left in packets."""
        if (bits := of_a_set * fields.bandwidth_hz * fields.slot_s) > _MAX_SLOT_BITS:
            raise InputError(
                f"a slot can carry {bits:.3g} bits, and the limit is {_MAX_SLOT_BITS:,}; "
                "lower slot_s, bandwidth_hz or max_rate"
            )
        return 1.0

    def recording(self, fields: SimpleNamespace | Scenario) -> np.ndarray | None:
        return fields.traffic.rows if isinstance(fields.traffic, Traffic) else None

    def notes(self, scenario: Scenario) -> list[str]:
        notes, traffic, deadlines = [], scenario.traffic, np.array(scenario.deadline_slots)
        if isinstance(traffic, np.ndarray):
            if count := np.sum(traffic[:, 0] + deadlines[traffic[:, 1]] > scenario.horizon):
                notes.append(f"{count:,} of the rows of traffic never arrive, being due too late.")
            return notes
        sizes = traffic.rows[:, 2] if isinstance(traffic, Traffic) else packet_bits(scenario)
        if np.median(sizes) > (room := most_user_bits(scenario) * deadlines.max()):
            notes.append(
                f"Most packets are larger than the {room:,.0f} bits that a user can receive by "
                "their deadline. Check their units, or raise bandwidth_hz or deadline_slots."
            )
        return notes

    def caveats(self, scenario: Scenario) -> list[str]:
        if isinstance(scenario.traffic, np.ndarray):
            return ["Every episode has the same packets, so a learner can know them by heart."]
        if isinstance(scenario.traffic, Traffic):
            first_s, last_s = recorded_span_s(scenario)
            stretches = int((last_s - first_s) / (scenario.horizon * scenario.slot_s))
            return [
                f"The recorded traffic has room for {stretches:,} separate episode(s). The "
                "intervals describe this recording alone."
            ]
        return []

    def layout(self, scenario: Scenario) -> Layout:
        return layout_for(scenario.quotas.members.size, scenario.n_users)

    def optimum(self, scenario: Scenario, key: int) -> Optimum:
        from noma_gym.tasks.deadlines.bound import hindsight_bound

        return hindsight_bound(scenario, key)
