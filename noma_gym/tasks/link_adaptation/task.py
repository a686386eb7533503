"""The fields, spaces and metrics of late reports."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from types import MappingProxyType, SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np
from gymnasium.spaces import MultiDiscrete

from noma_gym.declaring import Layout, Metric, added_group, increasing, ledger_sizes, number, whole
from noma_gym.fairness import VirtualUsers, with_subsets
from noma_gym.support import InputError
from noma_gym.tasks.shares import ShareTask

if TYPE_CHECKING:
    from noma_gym.scenario import Scenario

ENV_ID = "NomaLinkAdaptation-v0"
REPORTS_SHOWN = 4  # of each user
OUTCOMES_SHOWN = 4  # slots
_MAX_FLAT_ACTIONS = 1_000_000
_DEFAULTS: dict[str, object] = {
    "report_period_slots": 5,
    "report_delay_slots": 4,
    "report_step_db": 2.0,
    "margins_db": tuple(map(float, range(-6, 13, 2))),
}
_declare = added_group("Late reports")


# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReportFields:
    report_period_slots: int = _declare(None, "Slots between measurements (5).", whole(1, 1000))
    report_delay_slots: int = _declare(None, "Slots until one is known (4).", whole(0, 1000))
    report_step_db: float = _declare(None, "Rounding of reports; 0 is off (2).", number(0, 60))
    margins_db: tuple[float, ...] = _declare(
        None, "What the agent may subtract from a report (-6,-4,...,12).", increasing(1, 256, 60))
# fmt: on


class LinkAdaptation(ShareTask):
    title = "late reports"
    env_id = ENV_ID
    env_class = "noma_gym.tasks.link_adaptation.env:LinkAdaptationEnv"
    vector_env_class = "noma_gym.tasks.link_adaptation.env:LinkAdaptationVectorEnv"
    batch_class = "noma_gym.tasks.link_adaptation.batch:ReportedBatch"
    values_class = "noma_gym.tasks.link_adaptation.true_values:TrueValues"
    scenarios = MappingProxyType({"late-reports": {"doppler_hz": 30, **_DEFAULTS}})

    fields, defaults = ReportFields, _DEFAULTS
    # With these at their defaults, whatever is decoded lies in the broadcast capacity region.
    refused = dict.fromkeys(
        ("link", "power", "sic_residual", "performance"),
        "with late reports the optimum is a proven bound only for {name}={default!r}",
    )
    action_fields = ("virtual_users", "margins_db")
    agent_fields = ("report_period_slots", "report_delay_slots", "margins_db")
    never_negative = ("report_age",)

    can_idle = True  # every message may fail
    metrics = (Metric("block_error_rate", "block errors", ".1%", (0, 1)),)
    log_columns = MappingProxyType(
        {"report_db": "float64", "margin_db": "float64", "decoded": "boolean"}
    )

    def lead_in_slots(self, fields: SimpleNamespace | Scenario) -> int:
        in_flight = -(-fields.report_delay_slots // fields.report_period_slots)
        return (REPORTS_SHOWN + in_flight) * fields.report_period_slots

    def caveats(self, scenario: Scenario) -> list[str]:
        is_stale = scenario.report_delay_slots > 0 or scenario.report_period_slots > 1
        if is_stale and scenario.fading != "none" and scenario.doppler_hz is None:
            return [
                "The fading is independent from slot to slot, so a late report says nothing about "
                "it, however short the delay. Set doppler_hz for fading that lasts."
            ]
        return []

    def servable_sets(self, scenario: Scenario) -> VirtualUsers:
        """A failed transmission can leave any subset."""
        return with_subsets(scenario.virtual_users)

    def program_values(self, scenario: Scenario, table: np.ndarray) -> np.ndarray:
        """A set that is below LTE's lowest rate carries no data, and so serves nobody."""
        return np.where(table > 0, table, -np.inf) if scenario.rate == "lte" else table

    def layout(self, scenario: Scenario) -> Layout:
        n = scenario.n_users
        sizes = {
            "reports": n * REPORTS_SHOWN,
            "report_age": 1,
            "outcomes": n * OUTCOMES_SHOWN,
            "needed_snr": n * OUTCOMES_SHOWN,
        }
        return Layout.of_sizes(sizes | ledger_sizes(n, has_windows=scenario.has_windows))

    def action_space(self, scenario: Scenario) -> MultiDiscrete:
        margins = [len(scenario.margins_db)] * scenario.max_active
        return MultiDiscrete([len(scenario.virtual_users), *margins])

    def flat_actions(self, scenario: Scenario) -> np.ndarray:
        """(k, 1 + max_active), with spare entries 0."""
        n_margins, sizes = len(scenario.margins_db), scenario.quotas.sizes.tolist()
        if (count := sum(n_margins**size for size in sizes)) > _MAX_FLAT_ACTIONS:
            raise InputError(
                f"that makes {count:,} actions, and the limit is {_MAX_FLAT_ACTIONS:,}; "
                "list fewer margins_db, or lower max_active"
            )
        return np.array(
            [
                (group, *margins, *[0] * (scenario.max_active - size))
                for group, size in enumerate(sizes)
                for margins in itertools.product(range(n_margins), repeat=size)
            ]
        )
