"""`Task`: all that shared code may ask about how a kind of problem is played."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete, Space

from noma_gym.bound import Optimum
from noma_gym.channel import Stage, TrueSnr, fitting_block_slots
from noma_gym.envs.layout import Layout
from noma_gym.envs.structure import Structure
from noma_gym.scenario import Scenario, TaskSpec
from noma_gym.support import InputError


class Metric(NamedTuple):
    """A result that only some tasks have. `name` is a field of the task's `Episode`."""

    name: str
    heading: str  # of its column and axis, with the unit
    spec: str  # its format, such as ".1%"
    limits: tuple[float, float] = (0, math.inf)  # that its interval keeps to
    per_user: bool = False  # then results have it for each user, and tables leave it out
    missing: str = "no value of it"  # what an episode had, if this result is NaN there


class Task(TaskSpec[Scenario], ABC):
    """A task's spaces, results and bound. A subclass also inherits the task's `TaskSpec`.

    `noma_gym.tasks.task_of` finds that of a scenario. The step is in the task's `EpisodeBatch`.

    Attributes:
        action_fields: The fields that give an action its meaning.
        never_negative: Own slices of the observation that start at 0.
        metrics: The results that only this task has.
        log_columns: What `EpisodeBatch.details` adds to an episode's log, with pandas' types.
    """

    action_fields: tuple[str, ...] = ("virtual_users",)
    never_negative: tuple[str, ...] = ()
    metrics: tuple[Metric, ...] = ()
    log_columns: Mapping[str, str] = MappingProxyType({})

    @property
    def agent_fields(self) -> tuple[str, ...]:
        """Own fields that must be equal in all the envs that one agent plays."""
        return self.field_names

    def count_users(self, fields: Mapping[str, object]) -> int:
        """How many users results list, for the fields of `Scenario.to_dict`."""
        return int(str(fields["n_users"]))

    def sum_rate_bps_hz(self, utility: np.ndarray, user_rates: np.ndarray) -> np.ndarray:
        """What the throughput follows from, given those two results of some episodes."""
        return utility if self.utility_unit == "bps/Hz" else user_rates.sum(axis=-1)

    @abstractmethod
    def layout(self, scenario: Scenario) -> Layout:
        """It must have `time_left`, and with fairness windows `episode_left`."""

    @abstractmethod
    def structure(self, scenario: Scenario) -> Structure:
        """The users in one agent's observation, and the sets and options in its action."""

    def observation_space(self, scenario: Scenario) -> Box:
        return self.layout(scenario).box(self.never_negative)

    def action_space(self, scenario: Scenario) -> Space:
        return Discrete(len(scenario.virtual_users))

    def flat_actions(self, scenario: Scenario) -> np.ndarray:
        """A row for each distinct action of a `MultiDiscrete` space."""
        raise InputError(
            f"the actions of {self.env_id} are {self.action_space(scenario)}, which has no flat "
            "form; use them as they are"
        )

    def metric_names(self, scenario: Scenario) -> tuple[str, ...]:
        """Those of `metrics`, and any that the scenario itself adds."""
        return tuple(metric.name for metric in self.metrics)

    def held_values(self, scenario: Scenario) -> int:
        """About how many numbers a batch needs for each episode."""
        return len(scenario.servable_sets)

    def true_snr(self, scenario: Scenario) -> Stage:
        """The stage that draws one episode's linear SNRs."""
        return TrueSnr(scenario, 1, fitting_block_slots(scenario, scenario.n_users))

    def check(self, scenario: Scenario, seeds: Iterable[int] = (0,)) -> None:
        """Raise now the `InputError` that playing, or the bound of these episodes, would raise.

        Limits that the fields alone decide are checked when the `Scenario` is made.
        """

    def has_bound(self, scenario: Scenario) -> bool:
        """Whether there is an `optimum`, and so a score."""
        return True

    @abstractmethod
    def optimum(self, scenario: Scenario, key: int) -> Optimum:
        """The hindsight bound of the episode with this key."""

    def optimum_value(self, scenario: Scenario, key: int) -> float:
        """Its value alone, which may take less memory."""
        return self.optimum(scenario, key).value
