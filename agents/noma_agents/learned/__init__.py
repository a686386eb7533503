"""Stable-Baselines3 on noma-gym. This needs the extra `train`."""

from noma_gym.support import require_extra

require_extra("train", "torch", "stable_baselines3", "sb3_contrib")

from noma_agents.learned.classes import ALGORITHM_CLASSES, POLICY_CLASSES  # noqa: E402
from noma_agents.learned.lagrangian import PPOLagrangian, VecConstrained  # noqa: E402
from noma_agents.learned.saved import load_agent, read_model, reading_model  # noqa: E402
from noma_agents.learned.threshold_policy import (  # noqa: E402
    MaskableThresholdPolicy,
    ThresholdPolicy,
    threshold_kwargs,
)
from noma_agents.learned.trained import TrainedAgent, require_same_actions  # noqa: E402
from noma_agents.learned.vec_env import NomaVecEnv, VecFlatAction  # noqa: E402
from noma_agents.multi_cell.learned.rows import VecCells  # noqa: E402

__all__ = [
    "MaskableThresholdPolicy",
    "NomaVecEnv",
    "PPOLagrangian",
    "ThresholdPolicy",
    "TrainedAgent",
    "VecCells",
    "VecConstrained",
    "load_agent",
    "threshold_kwargs",
]
