"""`FlatAction` for Stable-Baselines3's `VecEnv`."""

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from noma_gym.envs import scenario_of


class VecFlatAction(VecEnvWrapper):
    """A `MultiDiscrete` task with one `Discrete` action, for algorithms that take no other kind."""

    def __init__(self, venv: VecEnv) -> None:
        scenario = scenario_of(venv)
        self._actions = scenario.task.flat_actions(scenario)
        super().__init__(venv, action_space=Discrete(len(self._actions)))

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(self._actions[actions])

    def step_wait(self) -> VecEnvStepReturn:
        return self.venv.step_wait()
