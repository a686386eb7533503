"""What the tasks have in common whose bound is the paper's program, over each slot's set values."""

from __future__ import annotations

from typing import TYPE_CHECKING

from noma_gym.declaring import Task

if TYPE_CHECKING:
    from noma_gym.bound import Optimum
    from noma_gym.scenario import Scenario


class ShareTask(Task):
    has_set_values = True

    def optimum(self, scenario: Scenario, key: int) -> Optimum:
        from noma_gym.bound import mean_over_windows, window_optima

        return mean_over_windows(window_optima(scenario, key))

    def optimum_value(self, scenario: Scenario, key: int) -> float:
        from noma_gym.bound import window_optima

        total = sum(values.sum() for values, _ in window_optima(scenario, key))
        return total / (scenario.horizon // scenario.fairness_window)
