"""The field that selects a problem of your own."""

from collections.abc import Mapping
from types import MappingProxyType, SimpleNamespace
from typing import Any

from noma_gym.scenario.code_digest import mentions
from noma_gym.scenario.declaring import added_group, fields_class
from noma_gym.scenario.peak_rate import largest_radio_performance
from noma_gym.scenario.problem import (
    PROBLEM_ENV_ID,
    StoredProblem,
    checked_problem,
    refuse_loose_settings,
)
from noma_gym.scenario.shared import SharedFields
from noma_gym.scenario.spec import TaskSpec
from noma_gym.support import InfeasibleDemands, checks

_declare = added_group("A problem of your own")
_RADIO_FIELDS = "link", "power", "power_ratio", "power_decay", "sic_residual", "rate"


@fields_class
class ProblemFields(SharedFields):
    problem: Any = _declare(
        None, "A noma_gym.Problem, as in 'my_code:PricedPower(price=2)'.", checked_problem
    )


class ProblemSpec(TaskSpec[ProblemFields]):
    """A problem of the package that has its own `env_id` has a subclass with that id."""

    title = "a problem of your own"
    env_id = PROBLEM_ENV_ID
    utility_unit, utility_key = "", "utility"
    scenarios: Mapping[str, dict[str, object]] = MappingProxyType({})

    fields = ProblemFields
    refused: Mapping[str, str] = MappingProxyType(
        {"performance": "a problem's method play says what a slot earns"}
    )
    can_idle, serves_sets = True, False

    def selected_by(self, fields: Mapping[str, Any]) -> list[str]:
        if (problem := fields.get("problem")) is None:
            return []
        if isinstance(problem, Mapping):  # of a stored result
            return ["problem"] * (problem.get("env_id") == self.env_id)
        problem = checked_problem("problem", problem)
        given = {name: value for name, value in fields.items() if value is not None}
        refuse_loose_settings(problem, self.foreign(given))
        return ["problem"] * (problem.env_id == self.env_id)

    def plays(self, other: TaskSpec) -> bool:
        is_general = self.env_id == PROBLEM_ENV_ID
        return isinstance(other, ProblemSpec) if is_general else super().plays(other)

    def resolve(self, fields: SimpleNamespace) -> None:
        for user, (low, high) in enumerate(zip(fields.min_share, fields.max_share, strict=True)):
            if low > high:
                raise InfeasibleDemands(f"user {user} has min_share above max_share; relax one")

    def largest_utility(self, fields: SimpleNamespace, of_a_set: float) -> float:
        return fields.max_performance or of_a_set

    def complete(self, scenario: ProblemFields) -> dict[str, object]:
        problem, largest = scenario.problem, scenario.max_performance
        is_stored = isinstance(problem, StoredProblem)
        if not is_stored:
            problem.check(scenario)
        if not scenario.is_given("max_performance"):
            asked = problem.max_performance if is_stored else problem.max_performance(scenario)
            largest = checks.positive(f"{type(problem).__name__}.max_performance", asked)
        penalty = scenario.penalty if scenario.is_given("penalty") else largest
        return {"max_performance": largest, "penalty": penalty}

    def fields_in_use(self, scenario: ProblemFields) -> tuple[str, ...]:
        return (*_RADIO_FIELDS, "cqi_thresholds_db", "slot_s", "carrier_hz")

    def notes(self, scenario: ProblemFields) -> list[str]:
        """The package's own problems refuse the fields that they ignore."""
        if self.env_id != PROBLEM_ENV_ID or isinstance(scenario.problem, StoredProblem):
            return []
        kind = type(scenario.problem)
        return [
            f"{name} has no effect, since {kind.__name__} never reads it."
            for name in filter(scenario.is_given, _RADIO_FIELDS)
            if not mentions(kind, name, "performance_from_snr")
        ]

    def max_set_performance(self, scenario: ProblemFields) -> float:
        return largest_radio_performance(SimpleNamespace(**vars(scenario)))
