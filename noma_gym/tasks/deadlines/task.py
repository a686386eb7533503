"""The spaces, metrics and bound of packets with deadlines."""

from collections.abc import Iterable
from types import MappingProxyType

from noma_gym.bound import Optimum
from noma_gym.channel import key_of_seed
from noma_gym.envs import Layout, Metric, Structure, Task
from noma_gym.scenario import Scenario
from noma_gym.scenario.deadlines import DeadlinesSpec
from noma_gym.tasks.deadlines.bound import hindsight_bound, solvable_arrivals
from noma_gym.tasks.deadlines.structure import structure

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


def layout_for(n_offers: int, n_users: int) -> Layout:
    by_user = {name: size * n_users for name, size in USER_SLICES.items()}
    return Layout.of_sizes({"rates": n_offers, **by_user, "time_left": 1})


class Deadlines(DeadlinesSpec, Task):
    agent_fields = ("deadline_slots", "bandwidth_hz", "slot_s", "max_set_performance")
    never_negative = tuple({"rates", *USER_SLICES} - {"snr", "snr_changes", "slack"})

    metrics = (
        Metric("delivery_ratio", "packets delivered", ".1%", (0, 1), missing="no packet"),
        Metric("satisfied_users", "satisfied users", ".1%", (0, 1), missing="no packet"),
        Metric("goodput_mbit_s", "goodput (Mbit/s)", ".2f"),
        Metric("mean_delay_ms", "mean delay (ms)", ".2f", missing="no delivery"),
        Metric("p99_delay_ms", "99% delay (ms)", ".1f", missing="no delivery"),
        Metric("user_delivery_ratios", "packets delivered", ".1%", (0, 1), per_user=True),
    )
    log_columns = MappingProxyType(
        dict.fromkeys(("sent_bits", "backlog_bits", "delivered", "dropped"), "int64")
        | {"slack": "float64"}
    )

    def layout(self, scenario: Scenario) -> Layout:
        return layout_for(scenario.quotas.members.size, scenario.n_users)

    def structure(self, scenario: Scenario) -> Structure:
        return structure(scenario, self.layout(scenario))

    def check(self, scenario: Scenario, seeds: Iterable[int] = (0,)) -> None:
        for seed in seeds:
            solvable_arrivals(scenario, key_of_seed(seed))

    def optimum(self, scenario: Scenario, key: int) -> Optimum:
        return hindsight_bound(scenario, key)
