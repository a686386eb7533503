"""`Task`: all that the shared code may ask about a kind of problem."""

from __future__ import annotations

import dataclasses
import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType, SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete, Space

from noma_gym.declaring.layout import Layout
from noma_gym.support import InputError

if TYPE_CHECKING:
    from noma_gym.bound import Optimum
    from noma_gym.channel import Stage
    from noma_gym.envs import EpisodeBatch
    from noma_gym.fairness import VirtualUsers
    from noma_gym.scenario import Scenario


class Metric(NamedTuple):
    """A result that only some tasks have. `name` is a field of the task's `Episode`."""

    name: str
    heading: str  # of its column and axis, with the unit
    spec: str  # its format, such as ".1%"
    limits: tuple[float, float] = (0, math.inf)  # that its interval keeps to
    per_user: bool = False  # then results have it for each user, and tables leave it out
    missing: str = "no value of it"  # what an episode had, if this result is NaN there


class Task(ABC):
    """A kind of problem. `scenario.task` is the one whose fields the scenario sets.

    `import noma_gym` loads every subclass, so a method imports what needs numba when it is called.

    Attributes:
        title: What messages and reports call it.
        env_class, vector_env_class: "module:Class" of a `SingleEnv` and of a `BatchEnv`.
        batch_class: That of its `EpisodeBatch`: the step, observation, stats, log rows and frames.
        scenarios: Named scenarios, as fields. The first is the env's default.
        channel_class: "module:Class" of the `Stage` that draws its true SNRs.
        values_class: That of the `Stage` that draws the sets' values, for a bound on them.
        fields: The dataclass that declares its own fields, each with a default of None.
        defaults: What those become, if they are left out while another selects the task.
        refused: Shared fields that must keep their defaults, each with the reason, which can use
            {name} and {default}.
        always_used: Shared fields that have an effect here, whatever their declarations say.
        per_user_fields: Own fields which, given as lists, tell the number of users.
        action_fields: The fields that give an action its meaning.
        never_negative: Own slices of the observation that start at 0.
        has_set_values: Its bound is `bound.optimum` on the table of `episode_performance`.
        can_idle: That program may leave a slot to nobody.
        utility_unit, utility_key: Of the mean utility of a slot, in text and as a key of results.
        log_columns: What `EpisodeBatch.details` adds to an episode's log, with pandas' types.
    """

    title: str
    env_id: str
    env_class: str
    vector_env_class: str
    batch_class: str
    scenarios: Mapping[str, dict[str, object]]

    channel_class = "noma_gym.channel:TrueSnr"
    values_class = "noma_gym.channel:make_source"
    fields: type | None = None
    defaults: Mapping[str, object] = MappingProxyType({})
    refused: Mapping[str, str] = MappingProxyType({})
    always_used: tuple[str, ...] = ()
    per_user_fields: tuple[str, ...] = ()
    action_fields: tuple[str, ...] = ("virtual_users",)
    never_negative: tuple[str, ...] = ()

    has_set_values = False
    can_idle = False
    utility_unit, utility_key = "bps/Hz", "utility_bps_hz"
    metrics: tuple[Metric, ...] = ()
    log_columns: Mapping[str, str] = MappingProxyType({})

    @property
    def default_scenario(self) -> str:
        return next(iter(self.scenarios))

    @property
    def field_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in dataclasses.fields(self.fields)) if self.fields else ()

    @property
    def agent_fields(self) -> tuple[str, ...]:
        """Own fields that must be equal in all the envs that one agent plays."""
        return self.field_names

    # What it adds to resolving a scenario. `fields` has an attribute for each field.

    def prepare(self, fields: SimpleNamespace) -> None:  # noqa: B027 (optional)
        """Before the shared fields are checked against each other, and the open ones inferred."""

    def resolve(self, fields: SimpleNamespace) -> None:  # noqa: B027 (optional)
        """After that, but before `max_performance` and `penalty` are inferred."""

    def largest_utility(self, fields: SimpleNamespace, of_a_set: float) -> float:
        """The most that a slot can earn, given that of a set in bps/Hz. It divides the reward."""
        return of_a_set

    def lead_in_slots(self, fields: SimpleNamespace | Scenario) -> int:
        """How much of a recorded channel is used up before an episode starts."""
        return 0

    def recording(self, fields: SimpleNamespace | Scenario) -> np.ndarray | None:
        """Any recording of its own, which `trace_part` divides as it does a trace."""
        return None

    def notes(self, scenario: Scenario) -> list[str]:
        """What was given and is probably not what was meant."""
        return []

    def caveats(self, scenario: Scenario) -> list[str]:
        """What results should say. Unlike notes, these raise no warning."""
        return []

    # The problem itself.

    def servable_sets(self, scenario: Scenario) -> VirtualUsers:
        """The sets that can end up served: the virtual users, and then any others."""
        return scenario.virtual_users

    def set_values(self, scenario: Scenario) -> Stage:
        return pkgutil.resolve_name(self.values_class)(scenario, 1)

    def program_values(self, scenario: Scenario, table: np.ndarray) -> np.ndarray:
        """The sets' values (slots, m) for the bound, with -inf where a set cannot be served."""
        return table

    def count_users(self, fields: Mapping[str, object]) -> int:
        """How many users results list, for the fields of `Scenario.to_dict`."""
        return int(str(fields["n_users"]))

    def sum_rate_bps_hz(self, utility: np.ndarray, user_rates: np.ndarray) -> np.ndarray:
        """What the throughput follows from, given those two results of some episodes."""
        return utility if self.utility_unit == "bps/Hz" else user_rates.sum(axis=-1)

    @abstractmethod
    def layout(self, scenario: Scenario) -> Layout:
        """It must have `time_left`, and with fairness windows `episode_left`."""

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

    def batch(self, scenario: Scenario, size: int) -> EpisodeBatch:
        return pkgutil.resolve_name(self.batch_class)(scenario, size)

    def check(self, scenario: Scenario) -> None:  # noqa: B027 (optional)
        """Raise now what playing the scenario, or solving its bound, would raise later."""

    def has_bound(self, scenario: Scenario) -> bool:
        """Without one there is no optimum, and so no score."""
        return True

    @abstractmethod
    def optimum(self, scenario: Scenario, key: int) -> Optimum:
        """The hindsight bound of the episode with this key."""

    def optimum_value(self, scenario: Scenario, key: int) -> float:
        """Its value alone, which may take less memory."""
        return self.optimum(scenario, key).value
