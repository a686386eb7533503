"""The spaces, metric and bound of late reports."""

import itertools
from types import MappingProxyType

import numpy as np
from gymnasium.spaces import MultiDiscrete

from noma_gym.channel import Stage
from noma_gym.envs import Layout, Metric, Structure, ledger_sizes
from noma_gym.scenario import Scenario
from noma_gym.scenario.link_adaptation import REPORTS_SHOWN, LinkAdaptationSpec
from noma_gym.support import InputError
from noma_gym.tasks.link_adaptation.structure import structure
from noma_gym.tasks.link_adaptation.true_values import TrueValues
from noma_gym.tasks.shares import ShareTask

OUTCOMES_SHOWN = 4  # slots
_MAX_FLAT_ACTIONS = 1_000_000


class LinkAdaptation(LinkAdaptationSpec, ShareTask):
    action_fields = ("virtual_users", "margins_db")
    agent_fields = ("report_period_slots", "report_delay_slots", "margins_db")
    never_negative = ("report_age",)

    metrics = (Metric("block_error_rate", "block errors", ".1%", (0, 1), missing="nothing sent"),)
    log_columns = MappingProxyType(
        {"report_db": "float64", "margin_db": "float64", "decoded": "boolean"}
    )

    def layout(self, scenario: Scenario) -> Layout:
        n = scenario.n_users
        sizes = {
            "reports": n * REPORTS_SHOWN,
            "report_age": 1,
            "outcomes": n * OUTCOMES_SHOWN,
            "needed_snr": n * OUTCOMES_SHOWN,
        }
        return Layout.of_sizes(sizes | ledger_sizes(n, has_windows=scenario.has_windows))

    def structure(self, scenario: Scenario) -> Structure:
        return structure(scenario, self.layout(scenario))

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

    def set_values(self, scenario: Scenario) -> Stage:
        return TrueValues(scenario, 1)
