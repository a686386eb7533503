"""An episode's performance values, window by window and in constant memory."""

import copy
from collections.abc import Iterator

import numpy as np

from noma_gym.channel import make_source
from noma_gym.scenario import Scenario


class Reader:
    """Draws an episode in order, any number of slots at a time."""

    def __init__(self, scenario: Scenario, key: int) -> None:
        self._source, self._row = make_source(scenario, 1), np.zeros(1, np.int64)
        self._source.start(self._row, np.array([key], np.uint64))
        self._n_drawn, self._unread = 0, np.empty((0, 0))

    def take(self, n_slots: int) -> Iterator[np.ndarray]:
        """The next slots, as (slots, m) blocks."""
        while n_slots:
            if not len(self._unread):
                block = self._source.draw(self._row, self._row + self._n_drawn)
                self._unread = block.performance[0]
                self._n_drawn += len(self._unread)
            taken, self._unread = self._unread[:n_slots], self._unread[n_slots:]
            n_slots -= len(taken)
            yield taken


class LongWindow:
    """The reader's next `n_slots`, to go over many times. Those after `n_kept` are redrawn."""

    def __init__(self, reader: Reader, n_slots: int, n_kept: int) -> None:
        self._kept = list(reader.take(n_kept))
        self._bookmark, self._n_redrawn = reader, n_slots - n_kept
        self.reader_after = reader  # at the window's end, once it has been gone over

    def __iter__(self) -> Iterator[np.ndarray]:
        yield from self._kept
        reader = copy.deepcopy(self._bookmark)
        yield from reader.take(self._n_redrawn)
        self.reader_after = reader
