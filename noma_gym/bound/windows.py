"""An episode's performance values, window by window and in constant memory."""

import copy
import itertools
from collections.abc import Iterator

import numpy as np

from noma_gym.channel import Stage
from noma_gym.support import count_slots


class Reader:
    """Draws an episode from a `source` of `Block`s in order, any number of slots at a time."""

    def __init__(self, source: Stage, key: int) -> None:
        self._source, self._row = source, np.zeros(1, np.int64)
        self._source.start(self._row, np.array([key], np.uint64))
        self._n_drawn, self._unread = 0, np.empty((0, 0))

    def take(self, n_slots: int) -> Iterator[np.ndarray]:
        """The next slots, as (slots, m) blocks."""
        while n_slots:
            if not len(self._unread):
                block = self._source.draw(self._row, self._row + self._n_drawn)
                scenario = self._source.scenario
                self._unread = scenario.task.program_values(scenario, block.performance[0])
                self._n_drawn += len(self._unread)
            taken, self._unread = self._unread[:n_slots], self._unread[n_slots:]
            n_slots -= len(taken)
            yield taken


class LongWindow:
    """The reader's next `n_slots`, to go over many times. Those after `n_kept` are redrawn."""

    def __init__(self, reader: Reader, n_slots: int, n_kept: int, usual_passes: int) -> None:
        self._kept = list(reader.take(n_kept))
        self._reader, self._n_slots, self._n_redrawn = reader, n_slots, n_slots - n_kept
        self._reader_after, self._n_read, self._n_counted = reader, 0, 0
        self._usual_passes = usual_passes

    def __iter__(self) -> Iterator[np.ndarray]:
        reader = copy.deepcopy(self._reader)
        for block in itertools.chain(self._kept, reader.take(self._n_redrawn)):
            yield block
            self._n_read += len(block)
            done = self._n_read / (self._usual_passes * self._n_slots)
            # More passes may be needed, so the last quarter is only ever approached.
            self._count_up_to(
                int(self._n_slots * (done if done < 0.75 else 1 - 1 / (16 * done - 8)))
            )
        self._reader_after = reader

    def _count_up_to(self, n_slots: int) -> None:
        count_slots(n_slots - self._n_counted)
        self._n_counted = n_slots

    def finish(self) -> Reader:
        """The reader of the slots after this window, which must have been gone over."""
        self._count_up_to(self._n_slots)
        self._kept.clear()
        return self._reader_after
