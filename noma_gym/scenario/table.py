"""Every task's fields, and which task a scenario's fields select."""

from collections.abc import Mapping

from noma_gym.scenario.deadlines import DeadlinesSpec
from noma_gym.scenario.declaring import declarations_of, fields_class
from noma_gym.scenario.link_adaptation import LinkAdaptationSpec, ReportFields
from noma_gym.scenario.multi_cell import MultiCellSpec, NetworkFields
from noma_gym.scenario.own_problem import ProblemFields, ProblemSpec
from noma_gym.scenario.power_control import PowerControlSpec, PowerFields
from noma_gym.scenario.spec import TaskSpec
from noma_gym.scenario.sub_channels import MultiCarrierSpec
from noma_gym.scenario.temporal_fair import TemporalFairSpec
from noma_gym.scenario.traffic import TrafficFields
from noma_gym.support import InputError


@fields_class
class Fields(ProblemFields, NetworkFields, PowerFields, TrafficFields, ReportFields):
    """The shared fields, and then those of each base from the last to the first."""


DECLARATIONS = declarations_of(Fields)
FIELD_NAMES = tuple(DECLARATIONS)
SPECS: tuple[TaskSpec[Fields], ...] = (
    TemporalFairSpec(),
    LinkAdaptationSpec(),
    DeadlinesSpec(),
    PowerControlSpec(),
    MultiCellSpec(),
    ProblemSpec(),
    MultiCarrierSpec(),
)


def spec_of(fields: Mapping[str, object]) -> TaskSpec[Fields]:
    """The task whose fields are set, or else the paper's, which has none."""
    named = {task: given for task in SPECS if (given := task.selected_by(fields))}
    if len(named) > 1:
        claims = (f"{names[0]} belongs to {task.env_id}" for task, names in named.items())
        raise InputError(f"{', and '.join(claims)}; a scenario has one task, so drop one of them")
    return next(iter(named), SPECS[0])
