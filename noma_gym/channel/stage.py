"""The shape that every stage of the channel has."""

import numpy as np

from noma_gym.scenario import Scenario


class Stage:
    """Values for a batch of cells, drawn `block_slots` at a time and in order.

    `rows` picks cells of the batch, since they can be reset one by one.
    """

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        self.scenario, self.block_slots = scenario, block_slots
        self.keys = np.zeros(batch, np.uint64)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        """Begin the episodes with these keys."""
        self.keys[rows] = keys

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        """The next block of each row: (rows, block_slots, width)."""
        raise NotImplementedError

    def positions_m(self, row: int, slot: int) -> np.ndarray | None:
        """(n, 2) places of a cell's users in a slot of its latest block, if they have places."""
        return None
