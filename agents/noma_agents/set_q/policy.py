"""The model that a run of `set-q` stores, and the agents that play it."""

from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from gymnasium.spaces import Space
from stable_baselines3.common.policies import BasePolicy

from noma_agents.classical import Agent
from noma_agents.multi_cell.base import DistributedAgent
from noma_agents.optimisers import make_optimizer
from noma_agents.set_q.candidates import Shape
from noma_agents.set_q.network import Network
from noma_agents.set_q.player import Memory, Player
from noma_gym import InputError, Scenario
from noma_gym.tasks import read_progress, task_of


def meaning_of_actions(scenario: Scenario) -> dict[str, str]:
    """The task, and those of its fields that say what the numbers of an option stand for."""
    names = (name for name in task_of(scenario).action_fields if name != "virtual_users")
    return {name: str(getattr(scenario, name)) for name in ("env_id", *names)}


class SetQPolicy(BasePolicy):
    """The network, with what it was trained for. It plays through `as_agent`."""

    def __init__(
        self,
        observation_space: Space,
        action_space: Space,
        lr_schedule: object = None,
        *,
        trained_for: dict[str, str],
        shape: Sequence[int],
        width: int,
        has_thresholds: bool,
        **kwargs: Any,
    ) -> None:
        kwargs = {"optimizer_kwargs": {"betas": (0.9, 0.99)}} | kwargs
        super().__init__(observation_space, action_space, **kwargs)
        self.trained_for, self.width, self.has_thresholds = trained_for, width, has_thresholds
        self.network = Network(Shape(*shape), width)
        self.optimizer = make_optimizer(self, 0.0)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("trained_for", "width", "has_thresholds")}
        return super()._get_constructor_parameters() | own | {"shape": list(self.network.shape)}

    def _predict(self, observation: object, deterministic: bool = True) -> NoReturn:
        raise InputError(
            "set-q keeps thresholds from slot to slot; play it with "
            "noma_agents.learned.TrainedAgent(model, env)"
        )

    def player(self, scenario: Scenario) -> Player:
        """For any scenario of its task with like rows, and with sets that are no larger."""
        for name, value in meaning_of_actions(scenario).items():
            if (trained := self.trained_for[name]) != value:
                raise InputError(
                    f"this model was trained with the {name} {trained}, so its actions would mean "
                    f"something else with {value}; train another one"
                )
        structure, shape = task_of(scenario).structure(scenario), self.network.shape
        if (largest := max(map(len, structure.sets))) > shape.largest:
            raise InputError(
                f"this model was trained on sets of up to {shape.largest}, and here they have up "
                f"to {largest} users; train it with that max_active"
            )
        player = Player(self.network, scenario, structure, self.has_thresholds)
        if player.candidates.shape != shape:
            raise InputError(
                f"this model's rows have the {shape}, and those of this scenario the "
                f"{player.candidates.shape}; train it on a scenario whose structure is like this"
            )
        return player

    def as_agent(self, scenario: Scenario) -> Agent:
        player = self.player(scenario)
        return (SetQCells if player.structure.n_agents > 1 else SetQAgent)(player)


class SetQAgent(Agent[Memory]):
    def __init__(self, player: Player) -> None:
        super().__init__(player.scenario)
        self.player = player

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> Memory:
        return self.player.first_memory(len(rows))

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Memory) -> np.ndarray:
        masks: np.ndarray | bool = True
        if self.player.structure.has_masks:
            masks = self.safe_groups(read_progress(observations, self.scenario)[1], slots)
        return _act(self.player, observations, slots, state, masks)


class CellsState(NamedTuple):
    line: np.ndarray
    rule: np.ndarray  # the rest are those of `Memory`, as (batch, cells, ...)
    counts: np.ndarray
    sent: np.ndarray


class SetQCells(DistributedAgent[CellsState]):
    """Each cell plays the same network on its own observations."""

    def __init__(self, player: Player) -> None:
        super().__init__(player.scenario)
        self.player = player

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> CellsState:
        memory = self.player.first_memory(len(rows) * self.scenario.n_cells)
        by_cell = (each.reshape(len(rows), -1, *each.shape[1:]) for each in memory)
        return CellsState(self.backhaul.empty_line(len(rows)), *by_cell)

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: CellsState) -> np.ndarray:
        seen = self.backhaul.cut(now[:, : self._layout.size], self.late(now, slots, state.line))
        masks = self.masks.of_sets(self.read(now, slots).counts, slots)
        seen, masks, *memory = (x.reshape(-1, *x.shape[2:]) for x in (seen, masks, *state[1:]))
        by_row = slots.repeat(self.scenario.n_cells)
        return _act(self.player, seen, by_row, Memory(*memory), masks).reshape(len(now), -1)


def _act(
    player: Player, seen: np.ndarray, slots: np.ndarray, memory: Memory, masks: np.ndarray | bool
) -> np.ndarray:
    player.follow(seen, slots, memory)
    choice = player.choose(seen, memory, masks)
    return player.structure.action(choice.sets, choice.options)
