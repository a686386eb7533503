"""Temporally fair NOMA scheduling as a Gymnasium environment, with its true optimum."""

from importlib.metadata import version
from typing import TYPE_CHECKING

import gymnasium

from noma_gym.errors import InfeasibleDemands, InputError
from noma_gym.fairness.feasibility import check_feasibility
from noma_gym.importing import lazy_attributes
from noma_gym.scenario import DiscretePerformance, Scenario
from noma_gym.scenario.suite import SUITE

if TYPE_CHECKING:
    from noma_gym.bound.hindsight import optimum
    from noma_gym.bound.scoring import score
    from noma_gym.bound.slackness import check_slackness
    from noma_gym.channel.episodes import episode_performance
    from noma_gym.fairness.region import feasible_region
    from noma_gym.radio.rates import performance_from_snr
    from noma_gym.traces import Trace, load_trace

__version__ = version("noma-gym")
__all__ = [
    "ENV_ID",
    "SUITE",
    "DiscretePerformance",
    "InfeasibleDemands",
    "InputError",
    "Scenario",
    "Trace",
    "check_feasibility",
    "check_slackness",
    "episode_performance",
    "feasible_region",
    "load_trace",
    "optimum",
    "performance_from_snr",
    "score",
]

ENV_ID = "NomaTemporalFair-v0"

# These load on first use, which keeps numba and the solvers out of `import noma_gym`.
_LAZY_MODULES = {
    "Trace": "traces",
    "check_slackness": "bound.slackness",
    "episode_performance": "channel.episodes",
    "feasible_region": "fairness.region",
    "load_trace": "traces",
    "optimum": "bound.hindsight",
    "performance_from_snr": "radio.rates",
    "score": "bound.scoring",
}
__getattr__ = lazy_attributes(__name__, _LAZY_MODULES)

if ENV_ID not in gymnasium.registry:
    gymnasium.register(
        ENV_ID,
        entry_point="noma_gym.envs.single:NomaEnv",
        vector_entry_point="noma_gym.envs.vector:NomaVectorEnv",
    )
