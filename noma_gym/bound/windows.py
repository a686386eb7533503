"""An episode's performance values, window by window and in constant memory."""

import copy
import itertools
from collections.abc import Iterator

import numpy as np

from noma_gym.bound.columns import PlayBlock, minimise_dual, usual_passes
from noma_gym.bound.dual import Dual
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
                self._unread = scenario.task.servable_values(scenario, block.performance[0])
                self._n_drawn += len(self._unread)
            taken, self._unread = self._unread[:n_slots], self._unread[n_slots:]
            n_slots -= len(taken)
            yield taken


class _LongWindow:
    """The reader's next window, to go over many times. Its slots after `n_kept` are redrawn."""

    def __init__(self, dual: Dual, reader: Reader, n_kept: int) -> None:
        self._n_slots, self._usual_passes = dual.n_slots, usual_passes(dual)
        self._kept = list(reader.take(min(n_kept, dual.n_slots)))
        self._reader, self._n_redrawn = reader, max(0, dual.n_slots - n_kept)
        self.reader_after, self.n_counted, self._n_read = reader, 0, 0

    def __iter__(self) -> Iterator[np.ndarray]:
        reader = copy.deepcopy(self._reader)
        for block in itertools.chain(self._kept, reader.take(self._n_redrawn)):
            yield block
            self._n_read += len(block)
            done = self._n_read / (self._usual_passes * self._n_slots)
            # More passes may be needed, so the last quarter is only ever approached.
            n_done = int(self._n_slots * (done if done < 0.75 else 1 - 1 / (16 * done - 8)))
            count_slots(n_done - self.n_counted)
            self.n_counted = n_done
        self.reader_after = reader


def long_window_optima(
    dual: Dual,
    source: Stage,
    key: int,
    n_kept: int,
    play_block: PlayBlock | None = None,
    scale: float | None = None,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each window's optimum (1,) and thresholds (1, n), with at most `n_kept` slots in memory."""
    scenario, reader = source.scenario, Reader(source, key)
    for _ in range(scenario.horizon // dual.n_slots):
        window = _LongWindow(dual, reader, n_kept)
        value, thresholds = minimise_dual(
            dual, window, scale or scenario.max_performance, play_block
        )
        count_slots(dual.n_slots - window.n_counted)
        reader = window.reader_after
        del window  # before the next one is drawn
        yield np.array([value]), thresholds[None]
