"""What happened in each episode of a problem, where counts may be fractions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from noma_gym.envs import Episode, EpisodeStats
from noma_gym.scenario import Scenario
from noma_gym.support import count_slots
from noma_gym.tasks.own_problem.outcome import Outcome, mistake

_ROUNDING = 1e-9  # of a window: ten tenths of a slot do not add up to exactly one


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemEpisode(Episode):
    """Its `user_rates` are NaN if the problem gives no rates."""

    metrics: dict[str, float]  # the means over the slots


class ProblemStats(EpisodeStats):
    """Its sums take the place of those over sets and their members."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        self.scenario, self.slots = scenario, 0
        by_user = np.zeros((4, size, scenario.n_users))
        self._counts, self._in_window, self._rates, self._waits = by_user
        self._utility, self._violation, self._worst, self._longest_wait = np.zeros((4, size))
        self._metrics: dict[str, np.ndarray] = {}

    @property
    def counts(self) -> np.ndarray:
        return self._counts

    def record(self, episodes: Any) -> None:
        outcome: Outcome = episodes.played()
        metrics = outcome.metrics or {}
        if self.slots and metrics.keys() != self._metrics.keys():
            what = "returns some metrics only at times; return the same ones in every call"
            raise mistake(self.scenario, "play", what)
        self._metrics = {name: self._metrics.get(name, 0) + metrics[name] for name in metrics}
        self._utility += outcome.utility
        self._rates += np.nan if outcome.rates is None else outcome.rates
        self._counts += outcome.usage
        self._in_window += outcome.usage
        self._waits = (self._waits + 1) * (outcome.usage == 0)
        np.maximum(self._longest_wait, self._waits.max(axis=1), out=self._longest_wait)
        self.slots += 1
        if self.slots % self.scenario.fairness_window == 0:
            self._close_window()
        count_slots(len(self.counts))

    def _close_window(self) -> None:
        quotas = self.scenario.quotas
        missed = np.maximum(quotas.lower - self._in_window, self._in_window - quotas.upper)
        missed[missed < _ROUNDING * quotas.window_slots] = 0
        self._violation += missed.sum(axis=1)
        np.maximum(self._worst, missed.max(axis=1), out=self._worst)
        self._in_window[:] = 0

    def episodes(self) -> list[Episode]:
        scenario, slots = self.scenario, self.slots
        assert slots == scenario.horizon
        values = (self._utility - scenario.penalty * self._violation) / slots
        return [
            ProblemEpisode(
                utility=self._utility.item(row) / slots,
                violation_slots=self._violation.item(row),
                value=values.item(row),
                shares=self.counts[row] / slots,
                worst_share_violation=self._worst.item(row) / scenario.fairness_window,
                user_rates=self._rates[row] / slots,
                longest_wait_slots=int(self._longest_wait[row]),
                metrics={name: total.item(row) / slots for name, total in self._metrics.items()},
            )
            for row in range(len(values))
        ]
