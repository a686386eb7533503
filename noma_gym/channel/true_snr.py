"""The users' true SNRs: a mean, from places or a recording, times the fading."""

import numpy as np

from noma_gym.channel.fading import (
    DopplerRayleigh,
    IndependentRayleigh,
    IndependentRician,
    NoFading,
)
from noma_gym.channel.geometry import Drop, FixedCell, RandomWalk
from noma_gym.channel.replay import TraceReplay
from noma_gym.channel.stage import Stage
from noma_gym.scenario import Scenario


def _mean_model(scenario: Scenario) -> type[Stage]:
    if scenario.trace is not None:
        return TraceReplay
    if scenario.mean_snr_db is not None:
        return FixedCell
    return RandomWalk if scenario.mobility == "random-walk" else Drop


def fading_model(scenario: Scenario) -> type[Stage]:
    if scenario.fading == "none":
        return NoFading
    if scenario.doppler_hz is not None:
        return DopplerRayleigh
    return IndependentRayleigh if scenario.rician_k_db is None else IndependentRician


class TrueSnr(Stage):
    """(batch, slots, n), linear, in float32."""

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(scenario, batch, block_slots)
        self.mean_snr = _mean_model(scenario)(scenario, batch, block_slots)
        self.fading = fading_model(scenario)(scenario, batch, block_slots)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        self.mean_snr.start(rows, keys)
        self.fading.start(rows, keys)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        snr = self.fading.draw(rows, first_slots)
        snr *= self.mean_snr.draw(rows, first_slots)
        return snr

    def before(self, rows: np.ndarray, period_slots: int, count: int) -> np.ndarray:
        fading = self.fading.before(rows, period_slots, count)
        mean_snr = self.mean_snr.before(rows, period_slots, count)
        return np.multiply(fading, mean_snr, order="C")

    def positions_m(self, row: int, slot: int) -> np.ndarray | None:
        return self.mean_snr.positions_m(row, slot)
