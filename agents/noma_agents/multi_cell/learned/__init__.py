"""Stable-Baselines3 with one set of weights for all cells. This needs the extra `train`."""

from noma_gym.support import require_extra

require_extra("train", "torch", "stable_baselines3", "sb3_contrib")

from noma_agents.multi_cell.learned.central_critic import (  # noqa: E402
    CentralCriticPolicy,
    MaskableCentralCriticPolicy,
    VecCellsWithState,
)
from noma_agents.multi_cell.learned.levels import VecLevels  # noqa: E402
from noma_agents.multi_cell.learned.rows import VecCells  # noqa: E402
from noma_agents.multi_cell.learned.trained import agent_of  # noqa: E402
