"""The users and actions of packets with deadlines."""

import numpy as np

from noma_gym.envs import Layout, Structure, differing, indices, rows_alone
from noma_gym.scenario import Scenario


def structure(scenario: Scenario, layout: Layout) -> Structure:
    """Each member's row is its rate. A user's ends with its rate alone, if all have one."""
    sets, n = scenario.virtual_users, scenario.n_users
    rates = indices(layout, "rates", *scenario.quotas.members.shape)
    own = indices(layout, " ".join(layout._fields[1:-1]), n)  # between `rates` and `time_left`
    return Structure(
        users=np.hstack([own, rows_alone(sets, rates, n)]),
        sets=sets,
        members=rates,
        common=indices(layout, "time_left"),
        traits=differing(
            scenario.deadline_slots,
            scenario.min_delivery,
            scenario.traffic_mbit_s,
            scenario.packet_rate_hz,
        ),
        has_later_effects=True,
    )
