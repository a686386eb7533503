"""`TaskSpec`: what a scenario knows of its task."""

from collections.abc import Mapping
from types import MappingProxyType, SimpleNamespace
from typing import Generic, TypeVar

import numpy as np

from noma_gym.fairness import VirtualUsers
from noma_gym.scenario.declaring import declarations_of
from noma_gym.scenario.shared import SharedFields

Own_contra = TypeVar("Own_contra", bound=SharedFields, contravariant=True)


class TaskSpec(Generic[Own_contra]):
    """What can be asked of one task, and how its fields are checked and completed.

    `scenario.task` is the one whose fields the scenario sets. `noma_gym.envs.Task` adds how it is
    played.

    Attributes:
        title: What messages and reports call it.
        env_id: The Gymnasium environment that plays it.
        utility_unit, utility_key: Of the mean utility of a slot, in text and as a key of results.
        scenarios: Named scenarios, as fields. The first is the env's default.
        fields: The dataclass that adds its own fields, each with a default of None.
        defaults: What those become, if they are left out while another selects the task.
        refused: Shared fields that must keep their defaults, each with the reason, which can use
            {name} and {default}.
        per_user_fields: Own fields which, given as lists, tell the number of users.
        can_idle: A slot may end up serving nobody.
        serves_sets: A slot counts in full for one of the virtual users. Otherwise, counts may be
            fractions, and nothing tells whether the shares can be met.
    """

    title: str
    env_id: str
    utility_unit, utility_key = "bps/Hz", "utility_bps_hz"
    scenarios: Mapping[str, dict[str, object]]

    fields: type[SharedFields] = SharedFields
    defaults: Mapping[str, object] = MappingProxyType({})
    refused: Mapping[str, str] = MappingProxyType({})
    per_user_fields: tuple[str, ...] = ()
    can_idle, serves_sets = False, True

    @property
    def default_scenario(self) -> str | None:
        return next(iter(self.scenarios), None)

    @property
    def field_names(self) -> tuple[str, ...]:
        """Those of its own fields."""
        shared = declarations_of(SharedFields)
        return tuple(name for name in declarations_of(self.fields) if name not in shared)

    def foreign(self, keywords: Mapping[str, object]) -> dict[str, object]:
        """Those that are neither shared fields nor its own."""
        known = declarations_of(self.fields)
        return {name: value for name, value in keywords.items() if name not in known}

    def selected_by(self, fields: Mapping[str, object]) -> list[str]:
        """Those of these fields that select this task."""
        return [name for name in self.field_names if fields.get(name) is not None]

    def plays(self, other: "TaskSpec") -> bool:
        """Whether its env plays the scenarios of that task."""
        return other.env_id == self.env_id

    # While a scenario is resolved, `fields` has an attribute for each field, and can be changed.

    def prepare(self, fields: SimpleNamespace) -> None:
        """Before the shared fields are checked against each other, and the open ones inferred."""

    def resolve(self, fields: SimpleNamespace) -> None:
        """After that, but before `max_performance` and `penalty` are inferred."""

    def largest_utility(self, fields: SimpleNamespace, of_a_set: float) -> float:
        """The most that a slot can earn, given that of a set in bps/Hz. It divides the reward."""
        return of_a_set

    def lead_in_slots(self, fields: SimpleNamespace | Own_contra) -> int:
        """How much of a recorded channel is used up before an episode starts."""
        return 0

    def recording(self, fields: SimpleNamespace | Own_contra) -> np.ndarray | None:
        """Any recording of its own, which `trace_part` divides as it does a trace."""
        return None

    # Once it is resolved.

    def complete(self, scenario: Own_contra) -> dict[str, object]:
        """New values for inferred fields that follow from the whole scenario."""
        return {}

    def fields_in_use(self, scenario: Own_contra) -> tuple[str, ...]:
        """Shared fields that have an effect here, whatever their declarations say."""
        return ()

    def notes(self, scenario: Own_contra) -> list[str]:
        """What was given and is probably not what was meant."""
        return []

    def caveats(self, scenario: Own_contra) -> list[str]:
        """What results should say. Unlike notes, these raise no warning."""
        return []

    def max_set_performance(self, scenario: Own_contra) -> float:
        """The most that one set can carry, in bps/Hz."""
        return scenario.max_performance

    def servable_sets(self, scenario: Own_contra) -> VirtualUsers:
        """The sets that can end up served: the virtual users, and then any others."""
        return scenario.virtual_users

    def servable_values(self, scenario: Own_contra, table: np.ndarray) -> np.ndarray:
        """Their values (slots, sets), with -inf where a set cannot be served."""
        return table
