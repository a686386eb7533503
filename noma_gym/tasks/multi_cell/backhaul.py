"""What a cell observes: its own view now, and what every cell sent over the backhaul earlier.

All of it is cut from the central observations of this slot and of an earlier one, so whoever has
those can play distributed policies without an env of their own.
"""

import numpy as np
from gymnasium.spaces import Discrete

from noma_gym.envs import within_bounds
from noma_gym.numerics import compiled_in_place, copy_into
from noma_gym.scenario import Scenario
from noma_gym.tasks.multi_cell.grid import sites_from_own
from noma_gym.tasks.multi_cell.structure import VIEW, cell_layout
from noma_gym.tasks.multi_cell.task import SNR_RANGE_DB, MultiCell, count_cell_actions

_NEVER_NEGATIVE = (
    "last_level",
    "last_served",
    "late_last_level",
    "late_last_served",
    "late_shares",
)


@compiled_in_place
def _relay(
    n_snrs: int,
    step: np.float32,
    line: np.ndarray,
    central: np.ndarray,
    slots: np.ndarray,
    arrived: np.ndarray,
) -> None:
    n_kept, size = line.shape[1:]
    for row, slot in enumerate(slots):
        sent, oldest = line[row, slot % n_kept], line[row, (slot + 1) % n_kept]
        copy_into(sent, central[row])
        for index in range(n_snrs if step else 0):
            sent[index] = within_bounds(np.rint(sent[index] / step) * step)
        for index in range(size):
            arrived[row, index] = oldest[index] if slot + 1 >= n_kept else 0


@compiled_in_place
def _cut(sources: np.ndarray, central: np.ndarray, arrived: np.ndarray, out: np.ndarray) -> None:
    size = arrived.shape[1]
    for row in range(len(out)):
        for cell in range(len(sources)):
            for index, source in enumerate(sources[cell]):
                if source < size:
                    out[row, cell, index] = central[row, source]
                elif source < 2 * size:
                    out[row, cell, index] = arrived[row, source - size]
                else:
                    out[row, cell, index] = cell / len(sources)


class Backhaul:
    """Its `layout`, `observation_space` and `action_space` are those of one cell."""

    def __init__(self, scenario: Scenario) -> None:
        self._central = central = MultiCell().layout(scenario)
        self._n_cells, self._delay_slots = scenario.n_cells, scenario.backhaul_delay_slots
        self._step = np.float32(scenario.backhaul_step_db / SNR_RANGE_DB)
        # Where each cell's values lie among those of now, those of earlier, and the cells' numbers.
        cells, places = np.arange(self._n_cells), np.arange(central.size)
        sources = {name: places[central[name]].reshape(len(cells), -1) for name in VIEW}
        for name in VIEW:
            late = central.size + sources[name][sites_from_own(len(cells))]
            sources[f"late_{name}"] = late.reshape(len(cells), -1)
        sources["cell"] = 2 * central.size + cells[:, None]
        for name in filter(central.has, ("time_left", "episode_left")):
            sources[name] = np.tile(places[central[name]], (len(cells), 1))
        self.layout = cell_layout(central, len(cells))
        self._sources = np.hstack([sources[name] for name in self.layout._fields])
        self.observation_space = self.layout.box([*_NEVER_NEGATIVE, "cell"])
        self.action_space = Discrete(count_cell_actions(scenario))

    def empty_line(self, n_episodes: int) -> np.ndarray:
        """Room for what is on its way. It needs no clearing between episodes."""
        return np.zeros((n_episodes, self._delay_slots + 1, self._central.size), np.float32)

    def relay(self, line: np.ndarray, central: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Send this slot's observations, and return those that arrive: zeros until the first do."""
        arrived = np.empty(line[:, 0].shape, np.float32)
        _relay(self._central.snr.stop, self._step, line, central, slots, arrived)
        return arrived

    def observe(self, line: np.ndarray, central: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Each cell's observation, (batch, cells, size), from this slot's central ones."""
        return self.cut(central, self.relay(line, central, slots))

    def cut(self, central: np.ndarray, arrived: np.ndarray) -> np.ndarray:
        """The same, given what `relay` returned."""
        observations = np.empty((len(central), *self._sources.shape), np.float32)
        _cut(self._sources, central, arrived, observations)
        return observations

    def cells_of(self, observations: np.ndarray) -> np.ndarray:
        """Which cell made each of these (batch, size)."""
        numbers = np.rint(observations[:, self.layout.cell.start] * self._n_cells)
        return np.clip(numbers, 0, self._n_cells - 1).astype(np.int64)

    def as_central(self, observations: np.ndarray) -> np.ndarray:
        """Cells' observations as two central ones: of now, with 0 for the unknown, and late."""
        known = np.zeros((len(observations), 2 * self._central.size + self._n_cells), np.float32)
        np.put_along_axis(known, self._sources[self.cells_of(observations)], observations, axis=1)
        return known[:, : -self._n_cells]
