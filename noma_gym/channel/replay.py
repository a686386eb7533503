"""Episodes cut from a recording."""

from typing import Any

import numpy as np

from noma_gym.channel.stage import Stage
from noma_gym.numerics import Stream, uniforms
from noma_gym.radio import linear
from noma_gym.scenario import Scenario, recording, slots_per_sample, usable_slots


class Replay(Stage):
    """`horizon` consecutive slots of the recording, from a seeded offset within `trace_part`."""

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(scenario, batch, block_slots)
        self._offsets = np.zeros(batch, np.int64)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        usable = usable_slots(self.scenario)[self.scenario.task.lead_in_slots(self.scenario) :]
        n_offsets = len(usable) - self.scenario.horizon + 1
        draws = uniforms(keys, Stream.OFFSET, (1,))[:, 0]
        self._offsets[rows] = usable.start + (draws * n_offsets).astype(np.int64)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Any:
        # A block can overhang the episode. It then wraps, so it never leaves the episode's window.
        slots = (first_slots[:, None] + np.arange(self.block_slots)) % self.scenario.horizon
        return self._at(rows, slots)

    def _at(self, rows: np.ndarray, slots: np.ndarray) -> np.ndarray:
        middles = self._offsets[rows, None] + slots + 0.5
        samples = recording(self.scenario)
        assert samples is not None
        return samples[(middles / slots_per_sample(self.scenario)).astype(np.int64)]


class TraceReplay(Replay):
    """The same for a trace in dB, as linear SNR."""

    def _at(self, rows: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return linear(super()._at(rows, slots)).astype(np.float32)

    def before(self, rows: np.ndarray, period_slots: int, count: int) -> np.ndarray:
        return self._at(rows, np.arange(-count * period_slots, 0, period_slots))
