"""The shape that every stage of the channel has."""

from typing import Any

import numpy as np

from noma_gym.scenario import Scenario


class Stage:
    """Values for a batch of episodes, drawn `block_slots` at a time and in order.

    `rows` picks episodes of the batch, since they can be reset one by one.
    """

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        self.scenario, self.block_slots = scenario, block_slots
        self.keys = np.zeros(batch, np.uint64)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        """Begin the episodes with these keys."""
        self.keys[rows] = keys

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Any:
        """The next block of each row: (rows, block_slots, width)."""
        raise NotImplementedError

    def before(self, rows: np.ndarray, period_slots: int, count: int) -> np.ndarray:
        """(rows, count, width): every `period_slots`-th slot before slot 0, oldest first.

        It is called before the first `draw`. A stage that keeps state has to override it.
        """
        slots = range(-count * period_slots, 0, period_slots)
        return np.stack([self.draw(rows, 0 * rows + slot)[:, 0] for slot in slots], axis=1)

    def positions_m(self, row: int, slot: int) -> np.ndarray | None:
        """(n, 2) places of a row's users in a slot of its latest block, if they have any."""
        return None


class Derived(Stage):
    """A stage whose blocks follow from those of `channel`. A subclass gives `draw`."""

    def __init__(self, channel: Stage) -> None:
        super().__init__(channel.scenario, len(channel.keys), channel.block_slots)
        self._channel = channel

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        self._channel.start(rows, keys)

    def positions_m(self, row: int, slot: int) -> np.ndarray | None:
        return self._channel.positions_m(row, slot)
