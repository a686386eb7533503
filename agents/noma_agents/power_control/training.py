"""What the power policy trains through: its memory, and the Lagrangian in place of the reward."""

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from noma_agents.memory_policy import VecMemory, violations
from noma_agents.power_control.memory import ThresholdMemory
from noma_gym.tasks import read_progress


class VecLagrangian(VecMemory):
    """Appends a `ThresholdMemory` to each observation, and pays thresholds in place of the penalty.

    The ledger in two successive observations tells who was served and what that cost. So the new
    reward, (utility + the served users' thresholds) / M, takes only observations and rewards.
    """

    memory_class = ThresholdMemory
    _memory: ThresholdMemory

    def _extended(self, observations: np.ndarray) -> np.ndarray:
        self._progress = read_progress(observations, self._scenario)
        return super()._extended(observations)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        reached = np.array(observations)
        for row in np.flatnonzero(dones):
            reached[row] = infos[row]["terminal_observation"]
            infos[row]["terminal_observation"] = np.r_[reached[row], self._kept[row]]
        rewards = rewards + self._swap_of_penalty(reached)
        return self._extended(np.asarray(observations)), rewards, dones, infos

    def _swap_of_penalty(self, reached: np.ndarray) -> np.ndarray:
        scenario, (slots, before) = self._scenario, self._progress
        played, after = slots % scenario.fairness_window, read_progress(reached, scenario)[1]
        cost = violations(scenario.quotas, after, played + 1)
        cost -= violations(scenario.quotas, before, played)
        paid = (self._memory.thresholds(self._kept) * (after - before)).sum(axis=1)
        # A new window clears the ledger, which hides the last slot's part. It keeps its reward.
        is_shown = (played + 1 < scenario.fairness_window) | (slots + 1 == scenario.horizon)
        swap = is_shown * (scenario.penalty * cost + paid) / scenario.max_performance
        return swap.astype(np.float32)
