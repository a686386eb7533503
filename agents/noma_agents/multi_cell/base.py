"""What the schedulers of a network share: reading observations, and playing for one cell alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noma_agents.classical import Agent, LastCall, StateT, batch_within
from noma_gym import Scenario
from noma_gym.tasks import layout_of
from noma_gym.tasks.multi_cell.backhaul import Backhaul
from noma_gym.tasks.multi_cell.masks import CellMasks
from noma_gym.tasks.multi_cell.task import SNR_RANGE_DB

_NEPERS = np.float32(SNR_RANGE_DB * np.log(10) / 10)


class Views(NamedTuple):
    """The cells' views of one slot, in natural units."""

    slots: np.ndarray  # (batch,) played before it; below 0 if no late view has arrived
    snr: np.ndarray  # (batch, cells, users, sites from its own) linear, at full power
    served: np.ndarray  # (batch, cells, users) True if it was, in the slot before
    counts: np.ndarray  # (batch, cells, users) in this fairness window


class ViewReader:
    def __init__(self, scenario: Scenario) -> None:
        self._layout, self._window_slots = layout_of(scenario), scenario.fairness_window
        self._shape = (-1, scenario.n_cells, scenario.n_users)

    def __call__(self, central: np.ndarray, slots: np.ndarray) -> Views:
        layout, shape = self._layout, self._shape
        counts = np.rint(central[:, layout.shares] * (slots % self._window_slots)[:, None])
        return Views(
            slots,
            np.exp(_NEPERS * central[:, layout.snr]).reshape(*shape, shape[1]),
            central[:, layout.last_served].reshape(shape) > 0,
            counts.astype(np.int64).reshape(shape),
        )


class NetworkAgent(Agent[StateT]):
    """It plays NomaMultiCell-v0, where it may look at every cell's view."""

    def __init__(self, scenario: Scenario, *, seed: int = 0) -> None:
        super().__init__(scenario, seed=seed)
        self.read, self.masks = ViewReader(scenario), CellMasks(scenario)


class DistributedAgent(NetworkAgent[StateT]):
    """Each cell's action depends on that cell's observations alone.

    So `predict` also takes the observations of `parallel_env`, and then gives those cells' actions.
    A subclass writes `decide_all`, and its state has a `line` if it reads the backhaul.
    """

    is_distributed = True

    def __init__(self, scenario: Scenario, **options: int) -> None:
        super().__init__(scenario, **options)
        self.backhaul = Backhaul(scenario)
        self._cells: tuple[int, ...] = ()
        self._last_calls: dict[tuple[int, ...], LastCall | None] = {}

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: StateT) -> np.ndarray:
        """(batch, cells). A cell's entry may use its own part of `now`, and `late(now, ...)`."""
        raise NotImplementedError

    def late(self, now: np.ndarray, slots: np.ndarray, line: np.ndarray) -> np.ndarray:
        """The central observations that arrive over the backhaul in this slot."""
        if self._cells:
            return now[:, self._layout.size :]
        return self.backhaul.relay(line, now, slots)

    def checked_observations(self, observation: ArrayLike) -> np.ndarray:
        own = self.backhaul.observation_space
        is_a_cells = isinstance(observation, np.ndarray) and observation.shape[-1:] == own.shape
        observations = batch_within(observation, own if is_a_cells else self._space)
        # One agent may be asked for each cell in turn, and each has its own past.
        self._last_calls[self._cells] = self._last_call
        self._cells = tuple(self.backhaul.cells_of(observations).tolist()) if is_a_cells else ()
        self._last_call = self._last_calls.get(self._cells)
        return self.backhaul.as_central(observations) if is_a_cells else observations

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: StateT) -> np.ndarray:
        actions = self.decide_all(observations, slots, state)
        return actions[np.arange(len(actions)), self._cells] if self._cells else actions


def best_actions(
    measures: np.ndarray, silence: np.ndarray | float, masks: np.ndarray
) -> np.ndarray:
    """From `measures` (..., levels, m), that of `silence` (...), and `CellMasks.of_sets`."""
    allowed = np.where(masks[..., None, 1:], measures, -np.inf).reshape(*masks.shape[:-1], -1)
    is_silent = masks[..., 0] & (silence > allowed.max(axis=-1))
    return np.where(is_silent, 0, 1 + allowed.argmax(axis=-1))
