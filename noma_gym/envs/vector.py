"""NomaTemporalFair-v0 as a native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from noma_gym.envs.batch import COST, REWARD, UTILITY, EpisodeBatch
from noma_gym.envs.observation import observation_space
from noma_gym.numerics import next_key
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_gym.support import MAX_COPIES, InputError, checks, unknown_name

if TYPE_CHECKING:
    from noma_gym.rendering import Renderer


class NomaVectorEnv(VectorEnv):
    """`num_envs` copies of `NomaEnv`, stepped in one compiled loop.

    After `reset(seed=s)`, copy i plays the episodes that `NomaEnv` plays after
    `reset(seed=s + i)`. `autoreset_mode` is any of Gymnasium's three, and
    `reset(options={"reset_mask": mask})` resets some copies alone.
    """

    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": ["rgb_array", "ansi"],
        "render_fps": 10,
    }

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **fields: Any,
    ) -> None:
        modes = [mode.value for mode in AutoresetMode]
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        self.autoreset_mode = AutoresetMode(checks.choice("autoreset_mode", mode, modes))
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        if render_mode is not None:
            checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.num_envs = checks.whole("num_envs", num_envs, 1, MAX_COPIES)
        self.scenario = as_scenario(scenario, **fields)
        self.virtual_users = self.scenario.virtual_users
        self.episodes = EpisodeBatch(self.scenario, self.num_envs)
        self.layout = self.episodes.layout
        self.single_action_space = Discrete(len(self.virtual_users))
        self.single_observation_space = observation_space(self.scenario)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._generators: dict[int, np.random.Generator] = {}
        self._renderer: Renderer | None = None

    @property
    def performance(self) -> np.ndarray:
        """(num_envs, m) this slot's performance vectors in bps/Hz."""
        return self.episodes.performance

    def action_masks(self) -> np.ndarray:
        """(num_envs, m) True for the actions after which every quota can still be met."""
        return self.episodes.action_masks()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        chosen = self._reset_mask(options or {})
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0])
        rows = np.flatnonzero(chosen)
        for row in rows.tolist():
            if seeds[row] is not None or row not in self._generators:
                self._generators[row] = np.random.default_rng(seeds[row])
        self.start_episodes(rows)
        observations, shares = self.episodes.observe()
        return observations, _info(np.zeros((3, self.num_envs)), shares, chosen)

    def _reset_mask(self, options: dict[str, Any]) -> np.ndarray:
        for name in options.keys() - {"reset_mask"}:
            raise unknown_name("reset option", name, ["reset_mask"])
        mask = np.asarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans, one for each copy")
        if not mask.all():
            self.episodes.require_started()
        return mask

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not checks.is_sequence(seed):
            first = checks.whole("seed", seed, 0)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise InputError(f"got {len(seed)} seeds; give one, or one for each of {self.num_envs}")
        return [None if each is None else checks.whole("seed", each, 0) for each in seed]

    def start_episodes(self, rows: np.ndarray) -> None:
        """Move these copies on to the next episodes of their streams."""
        if len(rows):
            self.episodes.reset(rows, [next_key(self._generators[row]) for row in rows.tolist()])

    def step(
        self, actions: Any
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        episodes = self.episodes
        episodes.require_started()
        (resting,) = episodes.ended.nonzero()
        if len(resting) and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(
                f"copy {resting[0]} has ended; call reset(options={{'reset_mask': terminated}})"
            )
        outcome = episodes.step(episodes.checked_actions(actions))
        self.start_episodes(resting)
        terminated, truncated = episodes.ended, np.zeros(self.num_envs, bool)
        observations, shares = episodes.observe()
        rewards, final = outcome[REWARD], {}

        if self.autoreset_mode is AutoresetMode.SAME_STEP and terminated.any():
            rows = np.flatnonzero(terminated)
            final_observations = np.full(self.num_envs, None, dtype=object)
            for row in rows:
                final_observations[row] = observations[row]
            final = {
                "final_obs": final_observations,
                "_final_obs": terminated.copy(),
                "final_info": _info(outcome * terminated, shares * terminated[:, None], terminated),
                "_final_info": terminated.copy(),
            }
            self.start_episodes(rows)
            observations, shares = episodes.observe()
            outcome = np.where(terminated, 0.0, outcome)
        info = _info(outcome, shares, ~truncated) | final
        return observations, rewards, terminated, truncated, info

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        if self._renderer is None:
            from noma_gym.rendering import Renderer

            self._renderer = Renderer(self.render_mode, self.metadata["render_fps"])
        return tuple(self._renderer.draw(self.episodes, row) for row in range(self.num_envs))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}


def _info(outcome: np.ndarray, shares: np.ndarray, present: np.ndarray) -> dict[str, Any]:
    return {
        "utility": outcome[UTILITY],
        "_utility": present.copy(),
        "cost": outcome[COST],
        "_cost": present.copy(),
        "shares": shares,
        "_shares": present.copy(),
    }
