"""Temporally fair NOMA scheduling as a Gymnasium environment, with its true optimum."""

from typing import TYPE_CHECKING

import gymnasium

from noma_gym.fairness import check_feasibility, feasible_region
from noma_gym.scenario import SCENARIOS, SUITE, DiscretePerformance, Scenario
from noma_gym.support import InfeasibleDemands, InputError, keep_old_paths, lazy_names
from noma_gym.tasks import TASKS
from noma_gym.tasks.link_adaptation.task import ENV_ID as LINK_ADAPTATION_ENV_ID
from noma_gym.tasks.multi_cell.task import parallel_env
from noma_gym.tasks.temporal_fair.task import ENV_ID
from noma_gym.traces import Trace, Traffic, load_trace, load_traffic

if TYPE_CHECKING:
    from noma_gym.bound import check_slackness, episode_optimum, optimum, score
    from noma_gym.channel import episode_performance, episode_snr_db, performance_from_snr
    from noma_gym.tasks.deadlines.arrivals import episode_arrivals
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        bound="check_slackness episode_optimum optimum score",
        channel="episode_performance episode_snr_db performance_from_snr",
        **{"tasks.deadlines.arrivals": "episode_arrivals"},
    )

__version__ = "0.3.0"
__all__ = [
    "ENV_ID",
    "LINK_ADAPTATION_ENV_ID",
    "SCENARIOS",
    "SUITE",
    "DiscretePerformance",
    "InfeasibleDemands",
    "InputError",
    "Scenario",
    "Trace",
    "Traffic",
    "check_feasibility",
    "check_slackness",
    "episode_arrivals",
    "episode_optimum",
    "episode_performance",
    "episode_snr_db",
    "feasible_region",
    "load_trace",
    "load_traffic",
    "optimum",
    "parallel_env",
    "performance_from_snr",
    "score",
]


keep_old_paths()

for _task in TASKS:
    if _task.env_id not in gymnasium.registry:
        gymnasium.register(_task.env_id, _task.env_class, vector_entry_point=_task.vector_env_class)
