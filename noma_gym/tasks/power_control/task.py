"""The spaces, metric and bound of power control."""

from types import MappingProxyType

import numpy as np
from gymnasium.spaces import Box

from noma_gym.channel import Stage
from noma_gym.envs import Layout, Metric, Structure, ledger_sizes
from noma_gym.scenario import Scenario
from noma_gym.scenario.power_control import PowerControlSpec
from noma_gym.tasks.power_control.channel import BestValues
from noma_gym.tasks.power_control.structure import structure
from noma_gym.tasks.shares import ShareTask


class PowerControl(PowerControlSpec, ShareTask):
    has_set_values = False  # its table has gaps, which `optimum` does not take from a user
    metrics = (Metric("outage_probability", "outage", ".2%", (0, 1), missing="nothing sent"),)
    log_columns = MappingProxyType({"outage": "boolean"})

    def layout(self, scenario: Scenario) -> Layout:
        n = scenario.n_users
        return Layout.of_sizes({"snr": n} | ledger_sizes(n, has_windows=scenario.has_windows))

    def structure(self, scenario: Scenario) -> Structure:
        return structure(scenario, self.layout(scenario))

    def action_space(self, scenario: Scenario) -> Box:
        return Box(-1, 1, (scenario.n_users,), np.float32)

    def set_values(self, scenario: Scenario) -> Stage:
        return BestValues(scenario, 1)
