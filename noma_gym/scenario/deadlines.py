"""What can be asked of packets with deadlines. `traffic` declares the fields."""

from types import MappingProxyType, SimpleNamespace

import numpy as np

from noma_gym.scenario.peak_rate import largest_radio_performance
from noma_gym.scenario.spec import TaskSpec
from noma_gym.scenario.traffic import (
    TrafficFields,
    check_traffic_fits,
    packet_bits,
    recorded_span_s,
)
from noma_gym.support import InputError, checks
from noma_gym.traces import Traffic

_RANGES = {
    "traffic_mbit_s": (0, 1e6),
    "packet_rate_hz": (1e-6, 1e9),
    "deadline_slots": (1, 100_000),
    "min_delivery": (0, 1),
}
_MAX_SLOT_BITS = 10**9


def bits_per_rate(scenario: TrafficFields) -> float:
    """The bits that 1 bps/Hz carries in a slot."""
    return scenario.bandwidth_hz * scenario.slot_s


def full_bits(scenario: TrafficFields) -> float:
    """The most that a slot carries, to all members together."""
    return largest_radio_performance(scenario) * bits_per_rate(scenario)


def most_user_bits(scenario: TrafficFields) -> float:
    is_capped = scenario.max_rate or scenario.rate == "lte"
    return full_bits(scenario) / (scenario.quotas.members.shape[1] if is_capped else 1)


class DeadlinesSpec(TaskSpec[TrafficFields]):
    title = "packets with deadlines"
    env_id = "NomaDeadlines-v0"
    utility_unit, utility_key = "packets a slot", "packets_per_slot"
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
    per_user_fields = tuple(_RANGES)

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

    def recording(self, fields: SimpleNamespace | TrafficFields) -> np.ndarray | None:
        return fields.traffic.rows if isinstance(fields.traffic, Traffic) else None

    def max_set_performance(self, scenario: TrafficFields) -> float:
        return largest_radio_performance(scenario)

    def fields_in_use(self, scenario: TrafficFields) -> tuple[str, ...]:
        return ("slot_s",) if self.recording(scenario) is None else ("slot_s", "train_fraction")

    def notes(self, scenario: TrafficFields) -> list[str]:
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

    def caveats(self, scenario: TrafficFields) -> list[str]:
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
