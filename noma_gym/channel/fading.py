"""Small-scale fading: power gains of mean 1, (batch, slots, users) in float32."""

import math

import numpy as np

from noma_gym.channel.stage import Stage
from noma_gym.numerics import Stream, compiled, log2_in_place, uniforms
from noma_gym.scenario import Scenario

_SCATTERERS = 32


class NoFading(Stage):
    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        return np.ones((len(rows), self.block_slots, self.scenario.n_users), np.float32)


class IndependentRayleigh(Stage):
    """|h|^2 is exponential, and independent over slots and users."""

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        shape = (self.block_slots, self.scenario.n_users)
        gains = uniforms(self.keys[rows], Stream.FADING, shape, first_slots, np.float32)
        return log2_in_place(gains, factor=-math.log(2))


@compiled
def _sum_waves(waves: np.ndarray, turns: np.ndarray, gains: np.ndarray) -> None:
    for row in range(gains.shape[0]):
        for slot in range(gains.shape[1]):
            for user in range(gains.shape[2]):
                field = 0j
                for wave in range(_SCATTERERS):
                    field += waves[row, user, wave]
                    waves[row, user, wave] *= turns[row, user, wave]
                gains[row, slot, user] = (field.real**2 + field.imag**2) / _SCATTERERS


class DopplerRayleigh(Stage):
    """Clarke's model: h(t) = sum_k exp(j (2 pi f_D t cos a_k + p_k)) / sqrt(32).

    Phases p_k are uniform and angle a_k is uniform in the k-th of 32 sectors, so h has
    autocorrelation J0(2 pi f_D tau) at every lag. A first-order recursion matches only one lag.
    """

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(scenario, batch, block_slots)
        self._waves = np.zeros((batch, scenario.n_users, _SCATTERERS), np.complex128)
        self._turns = np.zeros_like(self._waves)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        draws = uniforms(keys, Stream.DOPPLER, (self.scenario.n_users, _SCATTERERS, 2))
        angles = np.pi * (np.arange(_SCATTERERS) + draws[..., 0]) / _SCATTERERS
        cycles_per_slot = self.scenario.slot_s * np.cos(angles) * self.scenario.doppler_hz
        self._turns[rows] = np.exp(2j * np.pi * cycles_per_slot)
        self._waves[rows] = np.exp(2j * np.pi * draws[..., 1])

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        gains = np.empty((len(rows), self.block_slots, self.scenario.n_users), np.float32)
        waves = self._waves[rows]
        _sum_waves(waves, self._turns[rows], gains)
        self._waves[rows] = waves
        return gains
