"""What a cell observes: its own view now, and what every cell sent over the backhaul earlier.

All of it is cut from the central observations of this slot and of an earlier one, so whoever has
those can play distributed policies without an env of their own.
"""

import numpy as np
from gymnasium.spaces import Discrete

from noma_gym.declaring import Layout
from noma_gym.scenario import Scenario
from noma_gym.tasks.multi_cell.grid import sites_from_own
from noma_gym.tasks.multi_cell.task import SNR_RANGE_DB, count_cell_actions

_VIEW = ("snr", "last_level", "last_served", "shares", "lag", "lead")
_NEVER_NEGATIVE = (
    "last_level",
    "last_served",
    "late_last_level",
    "late_last_served",
    "late_shares",
)


class Backhaul:
    """Its `layout`, `observation_space` and `action_space` are those of one cell."""

    def __init__(self, scenario: Scenario) -> None:
        self._central = central = scenario.task.layout(scenario)
        self._n_cells, self._delay_slots = scenario.n_cells, scenario.backhaul_delay_slots
        self._step = np.float32(scenario.backhaul_step_db / SNR_RANGE_DB)
        # Where each cell's values lie among those of now, those of earlier, and the cells' numbers.
        cells, places = np.arange(self._n_cells), np.arange(central.size)
        sources = {name: places[central[name]].reshape(len(cells), -1) for name in _VIEW}
        for name in _VIEW:
            late = central.size + sources[name][sites_from_own(len(cells))]
            sources[f"late_{name}"] = late.reshape(len(cells), -1)
        sources["cell"] = 2 * central.size + cells[:, None]
        for name in filter(central.has, ("time_left", "episode_left")):
            sources[name] = np.tile(places[central[name]], (len(cells), 1))
        self._sources = np.hstack(list(sources.values()))
        self._numbers = (cells / len(cells)).astype(np.float32)

        self.layout = Layout.of_sizes({name: each.shape[1] for name, each in sources.items()})
        self.observation_space = self.layout.box([*_NEVER_NEGATIVE, "cell"])
        self.action_space = Discrete(count_cell_actions(scenario))

    def empty_line(self, n_episodes: int) -> np.ndarray:
        """Room for what is on its way. It needs no clearing between episodes."""
        return np.zeros((n_episodes, self._delay_slots + 1, self._central.size), np.float32)

    def relay(self, line: np.ndarray, central: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Send this slot's observations, and return those that arrive: zeros until the first do."""
        rows, sent, snr = np.arange(len(line)), central.copy(), self._central.snr
        if self._step:
            rounded = np.rint(central[:, snr] / self._step) * self._step
            sent[:, snr] = np.minimum(np.maximum(rounded, -1), 1)
        line[rows, slots % line.shape[1]] = sent
        arrived = line[rows, (slots + 1) % line.shape[1]]
        arrived[slots < self._delay_slots] = 0
        return arrived

    def observe(self, line: np.ndarray, central: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Each cell's observation, (batch, cells, size), from this slot's central ones."""
        return self.cut(central, self.relay(line, central, slots))

    def cut(self, central: np.ndarray, arrived: np.ndarray) -> np.ndarray:
        """The same, given what `relay` returned."""
        size = self._central.size
        known = np.empty((len(central), 2 * size + self._n_cells), np.float32)
        known[:, :size], known[:, size : 2 * size] = central, arrived
        known[:, 2 * size :] = self._numbers
        return known.take(self._sources, axis=1)

    def cells_of(self, observations: np.ndarray) -> np.ndarray:
        """Which cell made each of these (batch, size)."""
        numbers = np.rint(observations[:, self.layout.cell.start] * self._n_cells)
        return np.clip(numbers, 0, self._n_cells - 1).astype(np.int64)

    def as_central(self, observations: np.ndarray) -> np.ndarray:
        """Cells' observations as two central ones: of now, with 0 for the unknown, and late."""
        known = np.zeros((len(observations), 2 * self._central.size + self._n_cells), np.float32)
        np.put_along_axis(known, self._sources[self.cells_of(observations)], observations, axis=1)
        return known[:, : -self._n_cells]
