"""The classes behind the names of the algorithms and policies that `train` offers."""

from collections.abc import Callable
from typing import NamedTuple

from sb3_contrib import ARS, QRDQN, TQC, TRPO, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv

from noma_agents.deadlines.learner import Afterstate
from noma_agents.learned.lagrangian import PPOLagrangian
from noma_agents.learned.threshold_policy import (
    MaskableThresholdPolicy,
    ThresholdPolicy,
    threshold_kwargs,
)
from noma_agents.link_adaptation.forecast_policy import ForecastPolicy, MaskableForecastPolicy
from noma_agents.link_adaptation.forecast_training import ForecastTraining, VecLinkMemory
from noma_agents.memory_policy import scenario_kwargs
from noma_agents.multi_cell.learned.central_critic import (
    CentralCriticPolicy,
    MaskableCentralCriticPolicy,
    VecCellsWithState,
)
from noma_agents.multi_cell.learned.levels import VecLevels
from noma_agents.multi_cell.learned.rows import VecCells
from noma_agents.power_control.policy import PowerPolicy
from noma_agents.power_control.training import VecLagrangian
from noma_agents.set_q import SetQ

ALGORITHM_CLASSES: dict[str, type[BaseAlgorithm]] = {
    "set-q": SetQ,
    "ppo": PPO,
    "maskable-ppo": MaskablePPO,
    "ppo-lagrangian": PPOLagrangian,
    "a2c": A2C,
    "dqn": DQN,
    "qrdqn": QRDQN,
    "trpo": TRPO,
    "recurrent-ppo": RecurrentPPO,
    "ars": ARS,
    "sac": SAC,
    "td3": TD3,
    "ddpg": DDPG,
    "tqc": TQC,
    "afterstate": Afterstate,
}


class PolicyClasses(NamedTuple):
    """What a catalogue's `PolicySpec` is built from and trained through."""

    plain: type[BasePolicy] | None = None  # None is the algorithm's own MLP
    maskable: type[BasePolicy] | None = None  # for MaskablePPO
    make_kwargs: Callable[..., dict[str, object]] | None = None  # from the scenario and the sizes
    wrapper: Callable[[VecEnv], VecEnv] | None = None
    callback: Callable[[], BaseCallback] | None = None


POLICY_CLASSES = {
    "mlp": PolicyClasses(),
    "threshold": PolicyClasses(ThresholdPolicy, MaskableThresholdPolicy, threshold_kwargs),
    "forecast": PolicyClasses(
        ForecastPolicy, MaskableForecastPolicy, scenario_kwargs, VecLinkMemory, ForecastTraining
    ),
    "power": PolicyClasses(PowerPolicy, make_kwargs=scenario_kwargs, wrapper=VecLagrangian),
    "shared": PolicyClasses(wrapper=VecCells),
    "central-critic": PolicyClasses(
        CentralCriticPolicy, MaskableCentralCriticPolicy, wrapper=VecCellsWithState
    ),
    "levels": PolicyClasses(wrapper=VecLevels),
}
