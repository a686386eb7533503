"""What the single and the vector environment of any task have in common."""

import difflib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.vector import VectorEnv

from noma_gym.envs.batch import EpisodeBatch
from noma_gym.envs.memory import fitting_batch
from noma_gym.envs.structure import Structure
from noma_gym.envs.watching import announce, lend
from noma_gym.rendering import Renderer
from noma_gym.scenario import FIELD_NAMES, Scenario, ScenarioLike, as_scenario
from noma_gym.support import InputError, checks


def check_reset_options(options: Mapping[str, object] | None) -> None:
    """Other libraries pass options of their own. A scenario field would silently do nothing."""
    for name in options or ():
        if difflib.get_close_matches(str(name), ("scenario", *FIELD_NAMES), cutoff=0.9):
            raise InputError(
                f"reset's options cannot change {name}; pass scenario fields to gymnasium.make"
            )


class TaskEnv:
    """The scenario and its episodes, as both kinds of environment hold them.

    In a vector env, each array has a first axis of `num_envs`.
    """

    batch_class: type[EpisodeBatch]
    metadata: dict[str, Any]
    _rows: int | slice  # what it shows of its batch

    def __init_subclass__(cls) -> None:
        """skrl recognises an env only by its direct bases, so one of them is Gymnasium's."""
        super().__init_subclass__()
        for base in (Env, VectorEnv):
            if issubclass(cls, base) and base not in cls.__bases__:
                cls.__bases__ += (base,)

    def _open(
        self, size: int, /, scenario: ScenarioLike, render_mode: str | None, **fields: object
    ) -> None:
        if render_mode is not None:
            checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        task = self.batch_class.task
        chosen = as_scenario(task.default_scenario if scenario is None else scenario, **fields)
        if not task.plays(chosen.task):
            mend = [f"drop {name}" for name in chosen.task.field_names[:1]]
            mend += [f"set {name}" for name in task.field_names[:1]]
            raise InputError(
                f"this scenario is played by {chosen.env_id}, not by {self.env_id}; make that id, "
                f"or {' and '.join(mend)} and the task's other fields"
            )
        self._episodes = fitting_batch(self.batch_class, chosen, size)
        self.virtual_users, self.layout = chosen.virtual_users, self._episodes.layout
        self._renderer: Renderer | None = None

    @property
    def env_id(self) -> str:
        return self.batch_class.task.env_id

    @property
    def episodes(self) -> EpisodeBatch:
        """For code outside the env. Scoring has to know who can see the state behind it."""
        return lend(self._episodes)

    @property
    def scenario(self) -> Scenario:
        return self._episodes.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        if scenario != self.scenario:
            raise InputError("an env keeps its scenario; make a new env for another one")

    @cached_property
    def structure(self) -> Structure:
        """Where each user is in an observation, and whom each action serves.

        It is that of one copy and one agent, so in several cells that of `parallel_env`.
        """
        return self._episodes.task.structure(self.scenario)

    @property
    def performance(self) -> np.ndarray:
        """(m,) this slot's performance vector in bps/Hz, if the task reveals one."""
        return self._episodes.performance[self._rows]

    @property
    def user_rates(self) -> np.ndarray:
        """(n,) what each user received in the slot just played, in bps/Hz; zeros at the start."""
        return self._episodes.user_rates[self._rows]

    @property
    def user_costs(self) -> np.ndarray:
        """(n,) each user's part of `info["cost"]`, for the slot just played; zeros at the start."""
        return self._episodes.user_costs[self._rows]

    @property
    def snr_db(self) -> np.ndarray | None:
        """(n,) the SNRs that the scheduler knows in this slot; None without a radio."""
        known = self._episodes.snr_db
        return None if known is None else known[self._rows]

    def action_masks(self) -> np.ndarray:
        """(m,) True for the actions after which every quota can still be met."""
        return self._episodes.action_masks()[self._rows]

    def _draw(self, mode: str, row: int) -> np.ndarray | str | None:
        self._renderer = self._renderer or Renderer(mode, self.metadata["render_fps"])
        self._episodes.require_started()
        return self._renderer.draw(self._episodes.snapshot(row))

    def __getstate__(self) -> dict[str, object]:
        announce(self._episodes, "copy")
        state = vars(self) | {"_renderer": None}
        state.pop("structure", None)
        return state

    def __setstate__(self, state: dict[str, object]) -> None:
        """Old pickles call the batch `cells` or `episodes`."""
        for name, value in state.items():
            vars(self)["_episodes" if name in ("cells", "episodes") else name] = value
