"""What the learners of all tasks share: a memory in the observation, and weights that move.

This needs torch.
"""

from collections.abc import Callable, Mapping
from typing import Protocol, Self, TypeVar, runtime_checkable

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from noma_gym import Scenario
from noma_gym.envs import scenario_of
from noma_gym.fairness import Quotas
from noma_gym.tasks import layout_of, task_of

PolicyT = TypeVar("PolicyT", bound=BasePolicy)


@runtime_checkable
class Memory(Protocol):
    """Values that a policy wants appended to each observation. Zeros are an empty memory."""

    size: int

    def update(self, memory: np.ndarray, observations: np.ndarray) -> np.ndarray: ...


def copy_for(
    policy: PolicyT, scenario: Scenario, n_appended: int, options: Mapping[str, object]
) -> PolicyT:
    """A policy with the same weights, and the spaces of this scenario."""
    space = Box(-1, 1, (layout_of(scenario).size + n_appended,))
    make: Callable[..., PolicyT] = type(policy)
    with torch.random.fork_rng(devices=[]):  # new weights must not use up a trainer's numbers
        copy = make(space, task_of(scenario).action_space(scenario), lambda _: 0.0, **options)
    copy.load_state_dict(policy.state_dict())
    return copy


def violations(quotas: Quotas, counts: np.ndarray, played: np.ndarray) -> np.ndarray:
    """(batch,) V_t of `counts` (batch, n), once `played` (batch,) slots of the window are over."""
    elapsed = played[:, None] / quotas.window_slots
    misses = np.maximum(quotas.lower * elapsed - counts, counts - quotas.upper * elapsed)
    return np.maximum(misses, 0).sum(axis=1)


def scenario_kwargs(scenario: Scenario, width: int) -> dict[str, object]:
    """The `policy_kwargs` of a `MemoryPolicy` with `width` hidden units."""
    return {"scenario": scenario, "width": width}


class MemoryPolicy(BasePolicy):
    """Takes observations that end in its `memory`. No weight depends on the number of users."""

    memory_class: Callable[[Scenario], Memory]

    def __init__(self, *args: object, scenario: Scenario, width: int, **kwargs: object) -> None:
        self.scenario, self.width = scenario, width
        super().__init__(*args, **kwargs)  # type: ignore[arg-type]
        self.memory = self.memory_class(scenario)

    def _get_constructor_parameters(self) -> dict[str, object]:
        return super()._get_constructor_parameters() | scenario_kwargs(self.scenario, self.width)

    def for_scenario(self, scenario: Scenario) -> Self:
        size = self.memory_class(scenario).size
        return copy_for(self, scenario, size, scenario_kwargs(scenario, self.width))


class VecMemory(VecEnvWrapper):
    """Appends a memory to each observation."""

    memory_class: Callable[[Scenario], Memory]

    def __init__(self, venv: VecEnv) -> None:
        self._scenario = scenario = scenario_of(venv)
        self._memory = self.memory_class(scenario)
        self._kept = np.zeros((venv.num_envs, self._memory.size), np.float32)
        low = np.r_[task_of(scenario).observation_space(scenario).low, self._kept[0] - 1]
        super().__init__(venv, Box(low, np.ones_like(low)))

    def _extended(self, observations: np.ndarray) -> np.ndarray:
        self._kept = self._memory.update(self._kept, observations)
        return np.hstack([observations, self._kept])

    def reset(self) -> np.ndarray:
        return self._extended(np.asarray(self.venv.reset()))
