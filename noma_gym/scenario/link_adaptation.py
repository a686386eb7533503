"""The fields of late reports."""

from types import MappingProxyType, SimpleNamespace

import numpy as np

from noma_gym.fairness import VirtualUsers, with_subsets
from noma_gym.scenario.declaring import (
    Inferred,
    Numbers,
    added_group,
    fields_class,
    increasing,
    number,
    whole,
)
from noma_gym.scenario.shared import SharedFields
from noma_gym.scenario.spec import TaskSpec

REPORTS_SHOWN = 4  # of each user
_DEFAULTS: dict[str, object] = {
    "report_period_slots": 5,
    "report_delay_slots": 4,
    "report_step_db": 2.0,
    "margins_db": tuple(map(float, range(-6, 13, 2))),
}
_declare = added_group("Late reports")


@fields_class
class ReportFields(SharedFields):
    # fmt: off
    report_period_slots: Inferred[int] = _declare(
        None, "Slots between a user's measurements of its SNR (5).", whole(1, 1000))
    report_delay_slots: Inferred[int] = _declare(
        None, "Slots until the scheduler knows a measurement (4).", whole(0, 1000))
    report_step_db: Inferred[float] = _declare(
        None, "Reports are rounded to a multiple of this; 0 is off (2).", number(0, 60))
    margins_db: Numbers = _declare(
        None,
        "What the agent may subtract from a report: up to 256 increasing numbers (-6,-4,...,12).",
        increasing(1, 256, 60))
    # fmt: on

    @property
    def has_late_reports(self) -> bool:
        """Whether the scheduler sees reports in place of the channel."""
        return self.report_period_slots is not None


class LinkAdaptationSpec(TaskSpec[ReportFields]):
    title = "late reports"
    env_id = "NomaLinkAdaptation-v0"
    scenarios = MappingProxyType({"late-reports": {"doppler_hz": 30, **_DEFAULTS}})

    fields, defaults = ReportFields, _DEFAULTS
    # With these at their defaults, whatever is decoded lies in the broadcast capacity region.
    refused = dict.fromkeys(
        ("link", "power", "sic_residual", "performance"),
        "with late reports the optimum is a proven bound only for {name}={default!r}",
    )
    can_idle = True  # every message may fail

    def lead_in_slots(self, fields: SimpleNamespace | ReportFields) -> int:
        in_flight = -(-fields.report_delay_slots // fields.report_period_slots)
        return (REPORTS_SHOWN + in_flight) * fields.report_period_slots

    def caveats(self, scenario: ReportFields) -> list[str]:
        is_stale = scenario.report_delay_slots > 0 or scenario.report_period_slots > 1
        if is_stale and scenario.fading != "none" and scenario.doppler_hz is None:
            return [
                "The fading is independent from slot to slot, so a late report says nothing about "
                "it, however short the delay. Set doppler_hz for fading that lasts."
            ]
        return []

    def servable_sets(self, scenario: ReportFields) -> VirtualUsers:
        """A failed transmission can leave any subset."""
        return with_subsets(scenario.virtual_users)

    def servable_values(self, scenario: ReportFields, table: np.ndarray) -> np.ndarray:
        """A set that is below LTE's lowest rate carries no data, and so serves nobody."""
        return np.where(table > 0, table, -np.inf) if scenario.rate == "lte" else table
