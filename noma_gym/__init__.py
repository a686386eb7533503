"""Temporally fair NOMA scheduling as a Gymnasium environment, with its true optimum."""

from importlib.metadata import version
from typing import TYPE_CHECKING

import gymnasium

from noma_gym.fairness import check_feasibility
from noma_gym.scenario import ENV_ID, LINK_ADAPTATION_ENV_ID, SUITE, DiscretePerformance, Scenario
from noma_gym.support import InfeasibleDemands, InputError, keep_old_paths, lazy_face

if TYPE_CHECKING:
    from noma_gym.bound import check_slackness, optimum, score
    from noma_gym.channel import episode_performance, episode_snr_db, performance_from_snr
    from noma_gym.fairness import feasible_region
    from noma_gym.traces import Trace, load_trace
else:
    __getattr__, __dir__ = lazy_face(__name__)

__version__ = version("noma-gym")
__all__ = [
    "ENV_ID",
    "LINK_ADAPTATION_ENV_ID",
    "SUITE",
    "DiscretePerformance",
    "InfeasibleDemands",
    "InputError",
    "Scenario",
    "Trace",
    "check_feasibility",
    "check_slackness",
    "episode_performance",
    "episode_snr_db",
    "feasible_region",
    "load_trace",
    "optimum",
    "performance_from_snr",
    "score",
]


keep_old_paths()

if ENV_ID not in gymnasium.registry:
    gymnasium.register(
        ENV_ID,
        entry_point="noma_gym.envs.single:NomaEnv",
        vector_entry_point="noma_gym.envs.vector:NomaVectorEnv",
    )
    gymnasium.register(
        LINK_ADAPTATION_ENV_ID,
        entry_point="noma_gym.envs.link_adaptation:LinkAdaptationEnv",
        vector_entry_point="noma_gym.envs.link_adaptation:LinkAdaptationVectorEnv",
    )
