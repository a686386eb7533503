"""The spaces, check and bound of a problem."""

import math
from collections.abc import Iterable
from types import MappingProxyType

import numpy as np
from gymnasium.spaces import MultiDiscrete

from noma_gym.bound import Optimum
from noma_gym.envs import Layout, Structure, Task, ledger_sizes
from noma_gym.scenario import Scenario, playable
from noma_gym.scenario.own_problem import ProblemSpec
from noma_gym.tasks.own_problem.actions import ActionSpace, limits
from noma_gym.tasks.own_problem.answers import ask_outcome
from noma_gym.tasks.own_problem.base import checked_action_space, has_ceiling, listed_actions
from noma_gym.tasks.own_problem.bound import problem_optimum
from noma_gym.tasks.own_problem.channel import episode_channels, slot_shape
from noma_gym.tasks.own_problem.checker import check_problem
from noma_gym.tasks.own_problem.structure import structure


class ProblemTask(ProblemSpec, Task):
    log_columns = MappingProxyType({"usage": "float64", "utility": "float64"})

    def layout(self, scenario: Scenario) -> Layout:
        ledger = ledger_sizes(scenario.n_users, has_windows=scenario.has_windows)
        return Layout.of_sizes({"channel": math.prod(slot_shape(scenario))} | ledger)

    def structure(self, scenario: Scenario) -> Structure:
        return structure(scenario, self.layout(scenario))

    def action_space(self, scenario: Scenario) -> ActionSpace:
        return checked_action_space(playable(scenario.problem), scenario)

    def flat_actions(self, scenario: Scenario) -> np.ndarray:
        if not isinstance(self.action_space(scenario), MultiDiscrete):
            return super().flat_actions(scenario)
        return listed_actions(scenario.problem, scenario)

    def metric_names(self, scenario: Scenario) -> tuple[str, ...]:
        action, channel = limits(self.action_space(scenario))[1], episode_channels(scenario, 0).true
        return tuple(ask_outcome(scenario, "play", channel[:1], np.array([action])).metrics or ())

    def held_values(self, scenario: Scenario) -> int:
        return scenario.horizon * math.prod(slot_shape(scenario))

    def check(self, scenario: Scenario, seeds: Iterable[int] = (0,)) -> None:
        check_problem(scenario)

    def has_bound(self, scenario: Scenario) -> bool:
        return has_ceiling(playable(scenario.problem), scenario)

    def optimum(self, scenario: Scenario, key: int) -> Optimum:
        return problem_optimum(scenario, key)
