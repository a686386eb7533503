"""Temporally fair NOMA scheduling as a Gymnasium environment, with its true optimum."""

from typing import TYPE_CHECKING

import gymnasium

from noma_gym import problems
from noma_gym.fairness import check_feasibility, feasible_region
from noma_gym.scenario import SCENARIOS, SUITE, DiscretePerformance, Scenario
from noma_gym.support import InfeasibleDemands, InputError, keep_old_paths, lazy_names
from noma_gym.traces import Trace, Traffic, load_trace, load_traffic

if TYPE_CHECKING:
    from noma_gym.bound import check_slackness, score
    from noma_gym.envs import Structure
    from noma_gym.tasks import (
        episode_arrivals,
        episode_optimum,
        episode_performance,
        episode_snr_db,
        optimum,
        parallel_env,
        performance_from_snr,
    )
    from noma_gym.tasks.own_problem import Draws, Outcome, Problem, check_problem
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        bound="check_slackness score",
        envs="Structure",
        tasks="episode_arrivals episode_optimum episode_performance episode_snr_db optimum "
        "parallel_env performance_from_snr",
        **{"tasks.own_problem": "Draws Outcome Problem check_problem"},
    )

ENV_ID = "NomaTemporalFair-v0"
LINK_ADAPTATION_ENV_ID = "NomaLinkAdaptation-v0"

__version__ = "0.3.0"
__all__ = [
    "ENV_ID",
    "LINK_ADAPTATION_ENV_ID",
    "SCENARIOS",
    "SUITE",
    "DiscretePerformance",
    "Draws",
    "InfeasibleDemands",
    "InputError",
    "Outcome",
    "Problem",
    "Scenario",
    "Structure",
    "Trace",
    "Traffic",
    "check_feasibility",
    "check_problem",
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
    "problems",
    "score",
]


def _register(env_id: str, entry_point: str) -> None:
    if env_id not in gymnasium.registry:
        vector = entry_point.removesuffix("Env") + "VectorEnv"
        gymnasium.register(env_id, entry_point, vector_entry_point=vector)


_register(ENV_ID, "noma_gym.tasks.temporal_fair.env:NomaEnv")
_register(LINK_ADAPTATION_ENV_ID, "noma_gym.tasks.link_adaptation.env:LinkAdaptationEnv")
_register("NomaDeadlines-v0", "noma_gym.tasks.deadlines.env:DeadlinesEnv")
_register("NomaPowerControl-v0", "noma_gym.tasks.power_control.env:PowerControlEnv")
_register("NomaMultiCell-v0", "noma_gym.tasks.multi_cell.env:MultiCellEnv")
_register("NomaProblem-v0", "noma_gym.tasks.own_problem.env:ProblemEnv")
_register("NomaMultiCarrier-v0", "noma_gym.tasks.sub_channels.env:MultiCarrierEnv")
keep_old_paths()
