"""What follows from a scenario's task, for the single and the vector environment alike."""

import difflib
import itertools
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete, Space

from noma_gym.envs.batch import EpisodeBatch
from noma_gym.envs.exact import ExactBatch
from noma_gym.envs.reported import ReportedBatch
from noma_gym.scenario import ENV_ID, FIELD_NAMES, Scenario, ScenarioLike, as_scenario
from noma_gym.support import InputError

_MAX_FLAT_ACTIONS = 1_000_000


def make_batch(scenario: Scenario, size: int) -> EpisodeBatch:
    return (ReportedBatch if scenario.has_late_reports else ExactBatch)(scenario, size)


def action_space(scenario: Scenario) -> Space:
    m = len(scenario.virtual_users)
    if not scenario.has_late_reports:
        return Discrete(m)
    return MultiDiscrete([m] + [len(scenario.margins_db)] * scenario.max_active)


def flat_actions(scenario: Scenario) -> np.ndarray:
    """(k, 1 + max_active): each distinct action of the late-report task, with spare entries 0."""
    if not scenario.has_late_reports:
        raise InputError("only late reports have margins to flatten; these actions are Discrete")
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


def check_reset_options(options: dict[str, Any] | None) -> None:
    """Other libraries pass options of their own. A scenario field would silently do nothing."""
    for name in options or ():
        if difflib.get_close_matches(str(name), ("scenario", *FIELD_NAMES), cutoff=0.9):
            raise InputError(
                f"reset's options cannot change {name}; pass scenario fields to gymnasium.make"
            )


class TaskEnv:
    """The scenario and its episodes, as both kinds of environment hold them."""

    env_id = ENV_ID
    default_scenario = "default"
    episodes: EpisodeBatch

    def _open(self, scenario: ScenarioLike, fields: dict[str, Any], size: int) -> None:
        chosen = as_scenario(self.default_scenario if scenario is None else scenario, **fields)
        if chosen.env_id != self.env_id:
            raise InputError(
                f"this scenario is played by {chosen.env_id}, not by {self.env_id}; make that id, "
                f"or {'drop' if chosen.has_late_reports else 'set'} report_period_slots and the "
                "other fields of late reports"
            )
        self.episodes = make_batch(chosen, size)
        self.virtual_users, self.layout = chosen.virtual_users, self.episodes.layout
        self._renderer: Any = None

    @property
    def scenario(self) -> Scenario:
        return self.episodes.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        if scenario != self.scenario:
            raise InputError("an env keeps its scenario; make a new env for another one")

    def _exact_episodes(self) -> ExactBatch:
        if not isinstance(self.episodes, ExactBatch):
            raise AttributeError("with late reports nobody knows the performance; use snr_db")
        return self.episodes

    def _draw(self, mode: str, fps: float, row: int) -> Any:
        from noma_gym.envs.details import take_snapshot
        from noma_gym.rendering import Renderer

        self._renderer = self._renderer or Renderer(mode, fps)
        return self._renderer.draw(take_snapshot(self.episodes, row))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_present_names(state))


def with_present_names(state: dict[str, Any]) -> dict[str, Any]:
    """The first release's pickles call the batch `cells`."""
    return {"episodes" if name == "cells" else name: value for name, value in state.items()}
