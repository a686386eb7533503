"""The paper's task. It has no fields of its own: the shared ones describe it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gymnasium.spaces import Box

from noma_gym.declaring import Layout, ledger_sizes
from noma_gym.tasks.shares import ShareTask

if TYPE_CHECKING:
    from noma_gym.scenario import Scenario

ENV_ID = "NomaTemporalFair-v0"
_ALONE = tuple((user,) for user in range(5))
_SCENARIOS: dict[str, dict[str, object]] = {
    "default": {},
    "uneven": {"min_share": (0.1, 0.1, 0.4, 0.3, 0.1)},
    "tight": {"min_share": 0.38},
    "upper-bounds": {"min_share": 0.1, "max_share": 0.35},
    "heterogeneous": {
        "virtual_users": (*_ALONE, (0, 1), (0, 2), (1, 2), (2, 3)),
        "min_share": 0.25,
    },
    "lte": {"rate": "lte"},
    "mobile": {"mobility": "random-walk"},
    "uplink": {"link": "uplink"},
    "20-users": {"n_users": 20},
    "20-slots": {"horizon": 20},
    "20-slot-windows": {"fairness_window": 20},
    "pedestrian": {"doppler_hz": 5},
    "low-snr": {"mean_snr_db": (-26, -23, -20, -17, -14)},
}


def layout_for(m: int, n: int, *, has_windows: bool = False) -> Layout:
    """For m virtual users and n users."""
    return Layout.of_sizes({"performance": m} | ledger_sizes(n, has_windows=has_windows))


class TemporalFair(ShareTask):
    title = "temporal fairness"
    env_id = ENV_ID
    env_class = "noma_gym.tasks.temporal_fair.env:NomaEnv"
    vector_env_class = "noma_gym.tasks.temporal_fair.env:NomaVectorEnv"
    batch_class = "noma_gym.tasks.temporal_fair.batch:ExactBatch"
    scenarios = _SCENARIOS

    def layout(self, scenario: Scenario) -> Layout:
        m = len(scenario.virtual_users)
        return layout_for(m, scenario.n_users, has_windows=scenario.has_windows)

    def observation_space(self, scenario: Scenario) -> Box:
        return self.layout(scenario).box(["performance"] if scenario.performance is None else [])
