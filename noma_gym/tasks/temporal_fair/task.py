"""The observation of the paper's task."""

from gymnasium.spaces import Box

from noma_gym.envs import Layout, Structure, ledger_sizes
from noma_gym.scenario import Scenario
from noma_gym.scenario.temporal_fair import TemporalFairSpec
from noma_gym.tasks.shares import ShareTask
from noma_gym.tasks.temporal_fair.structure import structure


def layout_for(m: int, n: int, *, has_windows: bool = False) -> Layout:
    """For m virtual users and n users."""
    return Layout.of_sizes({"performance": m} | ledger_sizes(n, has_windows=has_windows))


class TemporalFair(TemporalFairSpec, ShareTask):
    def layout(self, scenario: Scenario) -> Layout:
        m = len(scenario.virtual_users)
        return layout_for(m, scenario.n_users, has_windows=scenario.has_windows)

    def structure(self, scenario: Scenario) -> Structure:
        return structure(scenario, self.layout(scenario))

    def observation_space(self, scenario: Scenario) -> Box:
        return self.layout(scenario).box(["performance"] if scenario.performance is None else [])
