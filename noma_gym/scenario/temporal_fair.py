"""The paper's task. It has no fields of its own: the shared ones describe it."""

from noma_gym.scenario.shared import SharedFields
from noma_gym.scenario.spec import TaskSpec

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


class TemporalFairSpec(TaskSpec[SharedFields]):
    title = "temporal fairness"
    env_id = "NomaTemporalFair-v0"
    scenarios = _SCENARIOS
