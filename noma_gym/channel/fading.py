"""Small-scale fading: power gains of mean 1, (batch, slots, users) in float32.

With a Rician factor K, the field is sqrt(K / (K + 1)) plus the scatter over sqrt(K + 1).
"""

import math

import numpy as np

from noma_gym.channel.stage import Stage
from noma_gym.numerics import Stream, compiled, inlined, log2_in_place, uniforms
from noma_gym.radio import linear
from noma_gym.scenario import Scenario

_SCATTERERS = 32
_RUN = 4  # waves that are added before the sum goes back to memory
_LANES = 16  # users whose waves turn side by side, in the processor's vector registers
_SUMS = 4 * _SCATTERERS * _LANES  # where they start in a tile


def _amplitudes(scenario: Scenario) -> tuple[float, float]:
    """Of the line of sight and of the scatter."""
    factor = 0.0 if scenario.rician_k_db is None else float(linear(scenario.rician_k_db))
    return math.sqrt(factor / (factor + 1)), math.sqrt(1 / (factor + 1))


class NoFading(Stage):
    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        return np.ones((len(rows), self.block_slots, self.scenario.n_users), np.float32)


class IndependentRayleigh(Stage):
    """|h|^2 is exponential, and independent over slots and users."""

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        shape = (self.block_slots, self.scenario.n_users)
        gains = uniforms(self.keys[rows], Stream.FADING, shape, first_slots, np.float32)
        return log2_in_place(gains, factor=-math.log(2))


class IndependentRician(IndependentRayleigh):
    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        direct, scattered = _amplitudes(self.scenario)
        gains = super().draw(rows, first_slots)
        phases = uniforms(self.keys[rows], Stream.DOPPLER, gains.shape[1:], first_slots)
        field = direct + scattered * np.sqrt(gains) * np.exp(2j * np.pi * phases)
        return np.square(np.abs(field)).astype(np.float32)


@inlined
def _power(real: float, imaginary: float, direct: float, scattered: float) -> float:
    """From the sum of the unit waves."""
    along = direct * math.sqrt(_SCATTERERS) + scattered * real
    return (along**2 + (scattered * imaginary) ** 2) / _SCATTERERS


@inlined
def _sum_two_slots(tile: np.ndarray, n_lanes: int, has_second: bool) -> None:
    """Each wave turns twice before it goes back to memory, unless the block ends first."""
    part = _SCATTERERS * _LANES
    reals, imaginaries, cosines, sines = tile, tile[part:], tile[2 * part :], tile[3 * part :]
    sums = tile[_SUMS:]
    for lane in range(4 * _LANES):
        sums[lane] = 0
    for first_wave in range(0, _SCATTERERS, _RUN):
        for lane in range(n_lanes):
            x0, y0 = sums[lane], sums[_LANES + lane]
            x1, y1 = sums[2 * _LANES + lane], sums[3 * _LANES + lane]
            for wave in range(_RUN):
                own = np.uint64((first_wave + wave) * _LANES + lane)
                x, y, cosine, sine = reals[own], imaginaries[own], cosines[own], sines[own]
                x0, y0 = x0 + x, y0 + y
                x, y = x * cosine - y * sine, x * sine + y * cosine
                if has_second:
                    x1, y1 = x1 + x, y1 + y
                    x, y = x * cosine - y * sine, x * sine + y * cosine
                reals[own], imaginaries[own] = x, y
            sums[lane], sums[_LANES + lane] = x0, y0
            sums[2 * _LANES + lane], sums[3 * _LANES + lane] = x1, y1


@compiled
def _sum_waves(
    waves: np.ndarray,
    turns: np.ndarray,
    rows: np.ndarray,
    amplitudes: tuple[float, float],
    gains: np.ndarray,
) -> None:
    (_, n_slots, n_users), part = gains.shape, _SCATTERERS * _LANES
    # Real and imaginary parts of the waves and their turns, and then of two slots' sums. Constant
    # sizes let the compiler see that these never overlap.
    tile = np.zeros(_SUMS + 4 * _LANES)
    flat_gains, places = gains.reshape(-1), np.zeros(_LANES, np.uint64)
    for first in range(0, len(rows) * n_users, _LANES):
        n_lanes = min(_LANES, len(rows) * n_users - first)
        for lane in range(n_lanes):
            index, user = divmod(first + lane, n_users)
            places[lane] = index * n_slots * n_users + user
            for wave in range(_SCATTERERS):
                now, turn = waves[rows[index], user, wave], turns[rows[index], user, wave]
                at = wave * _LANES + lane
                tile[at], tile[part + at] = now.real, now.imag
                tile[2 * part + at], tile[3 * part + at] = turn.real, turn.imag
        for slot in range(n_slots):
            if slot % 2 == 0 and slot + 1 < n_slots:
                _sum_two_slots(tile, n_lanes, True)
            elif slot % 2 == 0:
                _sum_two_slots(tile, n_lanes, False)
            sums = tile[_SUMS + slot % 2 * 2 * _LANES :]
            for lane in range(_LANES):
                sums[lane] = _power(sums[lane], sums[_LANES + lane], amplitudes[0], amplitudes[1])
            for lane in range(n_lanes):
                flat_gains[places[lane] + np.uint64(slot * n_users)] = sums[lane]
        for lane in range(n_lanes):
            index, user = divmod(first + lane, n_users)
            for wave in range(_SCATTERERS):
                at = wave * _LANES + lane
                waves[rows[index], user, wave] = complex(tile[at], tile[part + at])


class DopplerRayleigh(Stage):
    """Clarke's model: h(t) = sum_k exp(j (2 pi f_D t cos a_k + p_k)) / sqrt(32).

    Phases p_k are uniform and angle a_k is uniform in the k-th of 32 sectors, so h has
    autocorrelation J0(2 pi f_D tau) at every lag. A first-order recursion matches only one lag.
    A line of sight has no Doppler shift: it arrives at right angles to the motion.
    """

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(scenario, batch, block_slots)
        self._waves = np.zeros((batch, scenario.n_users, _SCATTERERS), np.complex128)
        self._turns = np.zeros(self._waves.shape, np.complex128)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        draws = uniforms(keys, Stream.DOPPLER, (self.scenario.n_users, _SCATTERERS, 2))
        angles = np.pi * (np.arange(_SCATTERERS) + draws[..., 0]) / _SCATTERERS
        cycles_per_slot = self.scenario.slot_s * np.cos(angles) * self.scenario.doppler_hz
        self._turns[rows] = np.exp(2j * np.pi * cycles_per_slot)
        self._waves[rows] = np.exp(2j * np.pi * draws[..., 1])

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        gains = np.empty((len(rows), self.block_slots, self.scenario.n_users), np.float32)
        _sum_waves(self._waves, self._turns, rows, _amplitudes(self.scenario), gains)
        return gains

    def before(self, rows: np.ndarray, period_slots: int, count: int) -> np.ndarray:
        back = self._turns[rows].conj() ** period_slots
        gains = np.empty((len(rows), count, self.scenario.n_users), np.float32)
        waves = self._waves[rows] * back
        _sum_waves(waves, back, np.arange(len(rows)), _amplitudes(self.scenario), gains)
        return gains[:, ::-1]
