"""What each slot offers, in blocks: from the radio, a recording or a distribution."""

from typing import NamedTuple

import numpy as np

from noma_gym.channel.replay import Replay
from noma_gym.channel.stage import Derived, Stage
from noma_gym.channel.true_snr import TrueSnr
from noma_gym.numerics import Stream, uniforms
from noma_gym.radio import TILE_SLOTS, equal_splits, evaluate_sets
from noma_gym.scenario import DiscretePerformance, Scenario, sample_block, sampler_block_slots

_BLOCK_VALUES = 2**18  # about a megabyte of float32, before rounding up to whole tiles
_MAX_BLOCK_SLOTS = 8192
_LONE_BLOCK_VALUES = 2**23  # one episode can afford this much, to fill more of a tile


class Block(NamedTuple):
    performance: np.ndarray  # (batch, slots, m) bps/Hz
    splits: np.ndarray  # how members divide those values; see `radio.members`
    snr: np.ndarray  # (batch, slots, n) linear; without a radio, n is 0


def without_radio(performance: np.ndarray) -> Block:
    no_snr = np.empty((*performance.shape[:2], 0), np.float32)
    return Block(performance, equal_splits(len(performance)), no_snr)


class Radio(Derived):
    """True SNRs through power control and the rate function."""

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(TrueSnr(scenario, batch, block_slots))
        self._settings = scenario.radio_settings()

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Block:
        snr = self._channel.draw(rows, first_slots)
        return Block(*evaluate_sets(snr, self._settings), snr)


class Recorded(Replay):
    """Rows of the user's performance array."""

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Block:
        return without_radio(super().draw(rows, first_slots))


class Outcomes(Stage):
    """Independent draws from a `DiscretePerformance`."""

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Block:
        distribution = self.scenario.performance
        edges = np.cumsum(distribution.probabilities)
        draws = uniforms(self.keys[rows], Stream.OUTCOME, (self.block_slots,), first_slots)
        return without_radio(distribution.values[np.searchsorted(edges, draws * edges[-1])])


class Sampled(Stage):
    """The user's `sampler(rng, n_slots)`, with a generator seeded for each block."""

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Block:
        seeds = zip(self.keys[rows].tolist(), first_slots.tolist(), strict=True)
        return without_radio(np.stack([sample_block(self.scenario, seed) for seed in seeds]))


def fitting_block_slots(scenario: Scenario, values_per_slot: int) -> int:
    """A block length that keeps memory constant. No episode depends on it."""
    fitting_slots = max(1, _BLOCK_VALUES // values_per_slot)
    if fitting_slots > TILE_SLOTS:
        fitting_slots += -fitting_slots % TILE_SLOTS
    return min(fitting_slots, _MAX_BLOCK_SLOTS, scenario.horizon)


def make_source(scenario: Scenario, batch: int) -> Stage:
    """The stage that draws this scenario's `Block`s."""
    if callable(scenario.performance):
        return Sampled(scenario, batch, sampler_block_slots(scenario))
    block_slots = fitting_block_slots(scenario, batch * len(scenario.virtual_users))
    if scenario.performance is None:
        if batch == 1:
            n_splits = scenario.quotas.members.size if scenario.power != "max-min" else 0
            affordable = _LONE_BLOCK_VALUES // (len(scenario.virtual_users) + n_splits)
            block_slots = max(
                block_slots, min(affordable, TILE_SLOTS, _MAX_BLOCK_SLOTS, scenario.horizon)
            )
        return Radio(scenario, batch, block_slots)
    if isinstance(scenario.performance, DiscretePerformance):
        return Outcomes(scenario, batch, block_slots)
    return Recorded(scenario, batch, block_slots)
