"""The sets' values on the true channel, which the bound is made of."""

import numpy as np

from noma_gym.channel import Block, Derived, make_source
from noma_gym.radio import evaluate_sets
from noma_gym.scenario import Scenario

_WEAK_BPS_HZ = 0.1  # below this, log2(1 + SINR) in float32 is off by over a millionth


class TrueValues(Derived):
    """The env pays in float64, so weak sets need that precision here too."""

    def __init__(self, scenario: Scenario, batch: int) -> None:
        super().__init__(make_source(scenario, batch))
        self._radio = scenario.radio_settings()

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Block:
        block, radio = self._channel.draw(rows, first_slots), self._radio
        weak = block.performance[0].max(axis=0) < _WEAK_BPS_HZ
        if weak.any() and self.scenario.rate != "lte":
            radio = radio._replace(members=radio.members[weak], sizes=radio.sizes[weak])
            block.performance[..., weak] = evaluate_sets(block.snr.astype(np.float64), radio)[0]
        return block
