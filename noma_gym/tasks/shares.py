"""What the tasks have in common whose bound is the paper's program, over each slot's set values."""

from collections.abc import Iterable

from noma_gym.bound import Optimum, mean_over_windows, window_optima
from noma_gym.channel import Stage, make_source
from noma_gym.envs import Task
from noma_gym.scenario import Scenario


class ShareTask(Task):
    has_set_values = True  # then users can have the table, and give `optimum` one of their own

    def set_values(self, scenario: Scenario) -> Stage:
        """The stage that draws one episode's `Block`s, with a value for each servable set."""
        return make_source(scenario, 1)

    def check(self, scenario: Scenario, seeds: Iterable[int] = (0,)) -> None:
        self.servable_sets(scenario)  # it refuses too many

    def optimum(self, scenario: Scenario, key: int) -> Optimum:
        return mean_over_windows(window_optima(self.set_values(scenario), key))

    def optimum_value(self, scenario: Scenario, key: int) -> float:
        total = sum(values.sum() for values, _ in window_optima(self.set_values(scenario), key))
        return total / (scenario.horizon // scenario.fairness_window)
