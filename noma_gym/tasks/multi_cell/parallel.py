"""The network as a PettingZoo environment, with an agent for each cell."""

import copy
from collections.abc import Mapping

import numpy as np
from gymnasium.spaces import Box, Discrete

from noma_gym.envs import EpisodeBatch, Structure
from noma_gym.scenario import Scenario, ScenarioLike
from noma_gym.support import InputError, require_extra
from noma_gym.tasks.multi_cell.backhaul import Backhaul
from noma_gym.tasks.multi_cell.env import MultiCellEnv
from noma_gym.tasks.multi_cell.task import ENV_ID

require_extra("pettingzoo", "pettingzoo")
from pettingzoo import ParallelEnv  # noqa: E402

Observations = dict[str, np.ndarray]
Infos = dict[str, dict[str, float | np.ndarray]]


class CellsEnv(ParallelEnv[str, np.ndarray, int]):
    """The agents `cell_0`, `cell_1` and so on each schedule one cell, and share one reward.

    ## Action
    `Discrete(1 + L m)`: a cell's entry in the action of NomaMultiCell-v0.

    ## Observation
    A float32 `Box` within [-1, 1], whose slices `layout` names. A cell's *view* is its part of the
    slices `snr`, `last_level`, `last_served`, `shares`, `lag` and `lead` of NomaMultiCell-v0.

    | Slices                        | Value                                                       |
    |-------------------------------|-------------------------------------------------------------|
    | `snr` to `lead`               | the cell's own view, now                                    |
    | `late_snr` to `late_lead`     | each cell's view, `backhaul_delay_slots` ago; 0 before that |
    | `cell`                        | the cell's number over the number of cells                  |
    | `time_left`, `episode_left`   | as in NomaTemporalFair-v0                                   |

    Late SNRs are rounded to `backhaul_step_db`. Late views start with the cell's own, which is what
    the others know of it, and go round. `state()` is the observation of NomaMultiCell-v0.

    ## Reward, info and end
    Those of NomaMultiCell-v0. An agent's `info` holds the network's `utility` and `cost`, its own
    users' `shares`, and its `action_mask` in int8.
    """

    def __init__(
        self, scenario: ScenarioLike = None, render_mode: str | None = None, **fields: object
    ) -> None:
        if "max_cycles" in fields:
            raise InputError("an episode's length is the field horizon; give it for max_cycles")
        self._network = network = MultiCellEnv(scenario, render_mode, **fields)
        self._backhaul = backhaul = Backhaul(network.scenario)
        self._line = backhaul.empty_line(1)
        self.metadata = network.metadata | {"name": ENV_ID, "is_parallelizable": True}
        self.render_mode, self.state_space = render_mode, network.observation_space
        self.layout, self.virtual_users = backhaul.layout, network.virtual_users
        self.possible_agents = [f"cell_{cell}" for cell in range(network.scenario.n_cells)]
        self.agents: list[str] = []
        # Each agent's space has random numbers of its own.
        agents = self.possible_agents
        self.observation_spaces = {x: copy.deepcopy(backhaul.observation_space) for x in agents}
        self.action_spaces = {x: copy.deepcopy(backhaul.action_space) for x in agents}

    @property
    def scenario(self) -> Scenario:
        return self._network.scenario

    @property
    def episodes(self) -> EpisodeBatch:
        return self._network.episodes

    @property
    def np_random(self) -> np.random.Generator:
        """It draws the episodes that follow a `reset` without a seed."""
        return self._network.np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._network.np_random = generator

    @property
    def user_rates(self) -> np.ndarray:
        """(cells x n,) in bps/Hz, of the slot just played."""
        return self._network.user_rates

    @property
    def user_costs(self) -> np.ndarray:
        """(cells x n,) each user's part of the last slot's `cost`."""
        return self._network.user_costs

    @property
    def structure(self) -> Structure:
        """Which entries of a cell's observation, and which of its actions, belong to which user."""
        return self._network.structure

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Discrete:
        return self.action_spaces[agent]

    def state(self) -> np.ndarray:
        self.episodes.require_started()
        return self.episodes.observe()[0][0]

    def reset(
        self, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[Observations, Infos]:
        shown = self._show(*self._network.reset(seed=seed, options=options))
        self.agents = list(self.possible_agents)
        return shown

    def step(
        self, actions: Mapping[str, int]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        agents = self.possible_agents
        if self.agents and not (isinstance(actions, Mapping) and actions.keys() == set(agents)):
            raise InputError(f"actions must be a dict with one for each of {', '.join(agents)}")
        joint = [actions[agent] for agent in self.agents]
        central, reward, ended, _, info = self._network.step(joint)
        observations, infos = self._show(central, info)
        if ended:
            self.agents = []
        rewards, ends = dict.fromkeys(agents, reward), dict.fromkeys(agents, ended)
        return observations, rewards, ends, dict.fromkeys(agents, False), infos

    def _show(self, central: np.ndarray, info: dict[str, np.ndarray]) -> tuple[Observations, Infos]:
        agents, episodes = self.possible_agents, self.episodes
        (by_cell,) = self._backhaul.observe(self._line, central[None], episodes.slots)
        masks = episodes.action_masks().view(np.int8).reshape(len(agents), -1)
        shares = info["shares"].reshape(len(agents), -1)
        infos: Infos = {
            agent: {**info, "shares": shares[cell], "action_mask": masks[cell]}
            for cell, agent in enumerate(agents)
        }
        return dict(zip(agents, by_cell, strict=True)), infos

    def render(self) -> np.ndarray | str | None:
        return self._network.render()

    def close(self) -> None:
        self._network.close()
