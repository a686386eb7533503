"""Performance vectors (batch, slots, m): from the radio, a recording or a distribution."""

import numpy as np

from noma_gym.channel.fading import DopplerRayleigh, IndependentRayleigh, NoFading
from noma_gym.channel.geometry import Drop, FixedCell, RandomWalk
from noma_gym.channel.replay import Replay, TraceReplay
from noma_gym.channel.stage import Stage
from noma_gym.numerics import Stream, uniforms
from noma_gym.radio import TILE_SLOTS, performance_from_linear_snr
from noma_gym.scenario import DiscretePerformance, Scenario
from noma_gym.support import InputError, checks

_BLOCK_VALUES = 2**18  # about a megabyte of float32, before rounding up to whole tiles
_MAX_BLOCK_SLOTS = 8192
_SAMPLER_BLOCK_SLOTS = 256  # fixed, since a sampler's values can depend on how many it is asked for


class Radio(Stage):
    """Mean SNR x fading, through power control and the rate function."""

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(scenario, batch, block_slots)
        mean: type[Stage] = RandomWalk if scenario.mobility == "random-walk" else Drop
        if scenario.trace is not None:
            mean = TraceReplay
        elif scenario.mean_snr_db is not None:
            mean = FixedCell
        fading: type[Stage] = IndependentRayleigh
        if scenario.fading == "none":
            fading = NoFading
        elif scenario.doppler_hz is not None:
            fading = DopplerRayleigh
        self.mean_snr = mean(scenario, batch, block_slots)
        self.fading = fading(scenario, batch, block_slots)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        self.mean_snr.start(rows, keys)
        self.fading.start(rows, keys)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        snr = self.fading.draw(rows, first_slots)
        snr *= self.mean_snr.draw(rows, first_slots)
        return performance_from_linear_snr(snr, self.scenario)

    def positions_m(self, row: int, slot: int) -> np.ndarray | None:
        return self.mean_snr.positions_m(row, slot)


class Outcomes(Stage):
    """Independent draws from a `DiscretePerformance`."""

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        distribution = self.scenario.performance
        edges = np.cumsum(distribution.probabilities)
        draws = uniforms(self.keys[rows], Stream.OUTCOME, (self.block_slots,), first_slots)
        return distribution.values[np.searchsorted(edges, draws * edges[-1])]


class Sampled(Stage):
    """The user's `sampler(rng, n_slots)`, with a generator seeded for each block."""

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        seeds = zip(self.keys[rows].tolist(), first_slots.tolist(), strict=True)
        return np.stack([self._sample(np.random.default_rng(seed)) for seed in seeds])

    def _sample(self, generator: np.random.Generator) -> np.ndarray:
        scenario, shape = self.scenario, (self.block_slots, len(self.scenario.virtual_users))
        result = scenario.performance(generator, self.block_slots)
        values = checks.table("the performance sampler's result", result, f"of shape {shape}")
        if values.shape != shape:
            raise InputError(
                f"the performance sampler returned shape {values.shape}; "
                f"it must return (n_slots, virtual users), here {shape}"
            )
        if (largest := np.abs(values).max()) > scenario.max_performance * (1 + 1e-6):
            raise InputError(
                f"the performance sampler returned a value of size {largest:g}; "
                f"raise max_performance, which is {scenario.max_performance:g}"
            )
        return values


def make_source(scenario: Scenario, batch: int) -> Stage:
    """The stage that gives this scenario's performance vectors."""
    if callable(scenario.performance):
        return Sampled(scenario, batch, min(_SAMPLER_BLOCK_SLOTS, scenario.horizon))
    fitting_slots = max(1, _BLOCK_VALUES // (batch * len(scenario.virtual_users)))
    if fitting_slots > TILE_SLOTS:
        fitting_slots += -fitting_slots % TILE_SLOTS
    block_slots = min(fitting_slots, _MAX_BLOCK_SLOTS, scenario.horizon)
    if scenario.performance is None:
        return Radio(scenario, batch, block_slots)
    if isinstance(scenario.performance, DiscretePerformance):
        return Outcomes(scenario, batch, block_slots)
    return Replay(scenario, batch, block_slots)
