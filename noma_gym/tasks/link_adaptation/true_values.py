"""The sets' values on the true channel, which the bound is made of."""

import numpy as np

from noma_gym.channel import Block, Stage, make_source
from noma_gym.radio import evaluate_sets
from noma_gym.scenario import Scenario

_WEAK_BPS_HZ = 0.1  # below this, log2(1 + SINR) in float32 is off by over a millionth


class TrueValues(Stage):
    """The env pays in float64, so weak sets need that precision here too."""

    def __init__(self, scenario: Scenario) -> None:
        self._source, self._radio = make_source(scenario, 1), scenario.radio_settings()
        super().__init__(scenario, 1, self._source.block_slots)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        self._source.start(rows, keys)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Block:
        block, radio = self._source.draw(rows, first_slots), self._radio
        weak = block.performance[0].max(axis=0) < _WEAK_BPS_HZ
        if weak.any() and self.scenario.rate != "lte":
            radio = radio._replace(members=radio.members[weak], sizes=radio.sizes[weak])
            block.performance[..., weak] = evaluate_sets(block.snr.astype(np.float64), radio)[0]
        return block
