"""The bits that each member of each set can receive in a slot."""

from typing import NamedTuple

import numpy as np

from noma_gym.channel import Stage, make_source
from noma_gym.numerics import compiled_in_place, log2_in_place
from noma_gym.radio import member_rate, split_of
from noma_gym.scenario import Scenario
from noma_gym.tasks.deadlines.task import bits_per_rate

# Rates are float32. Without this allowance, 5.5547 bps/Hz x 10,000 would round down to 55,546.
_ROUNDING = 2e-7
_DB_PER_OCTAVE = 10 * np.log10(2)


class CapacityBlock(NamedTuple):
    bits: np.ndarray  # (batch, slots, m, seats), and 0 in spare seats
    alone_bits: np.ndarray  # (batch, slots, n) the most that any set gives the user
    snr: np.ndarray  # (batch, slots, n) linear
    snr_db: np.ndarray  # (batch, slots, n)


@compiled_in_place
def _count_bits(
    members: np.ndarray,
    sizes: np.ndarray,
    per_rate: float,
    performance: np.ndarray,
    splits: np.ndarray,
    bits: np.ndarray,
    alone_bits: np.ndarray,
) -> None:
    for row in range(len(bits)):
        for slot in range(bits.shape[1]):
            values, out, alone = performance[row, slot], bits[row, slot], alone_bits[row, slot]
            for group in range(len(sizes)):
                equal = per_rate * member_rate(np.float64(values[group]), sizes[group], 1.0)
                for seat in range(sizes[group]):
                    exact = equal * split_of(splits[row], slot, group, seat)
                    out[group, seat] = whole = np.int32(exact + min(0.5, exact * _ROUNDING))
                    alone[members[group, seat]] = max(alone[members[group, seat]], whole)


def member_bits(
    scenario: Scenario, performance: np.ndarray, splits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From the radio's (batch, slots, m) values to a block's `bits` and `alone_bits`."""
    members, sizes = scenario.quotas.members, scenario.quotas.sizes
    bits = np.zeros((*performance.shape, members.shape[1]), np.int32)
    alone_bits = np.zeros((*performance.shape[:2], scenario.n_users), np.int32)
    _count_bits(members, sizes, bits_per_rate(scenario), performance, splits, bits, alone_bits)
    return bits, alone_bits


class Capacity(Stage):
    """The scenario's radio, in whole bits."""

    def __init__(self, scenario: Scenario, batch: int) -> None:
        self._radio = make_source(scenario, batch)
        super().__init__(scenario, batch, self._radio.block_slots)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        self._radio.start(rows, keys)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> CapacityBlock:
        performance, splits, snr = self._radio.draw(rows, first_slots)
        snr_db = log2_in_place(snr.copy(), factor=_DB_PER_OCTAVE)
        return CapacityBlock(*member_bits(self.scenario, performance, splits), snr, snr_db)

    def positions_m(self, row: int, slot: int) -> np.ndarray | None:
        return self._radio.positions_m(row, slot)


def episode_bits(scenario: Scenario, key: int) -> tuple[np.ndarray, np.ndarray]:
    """One episode's `bits` (horizon, m, seats) and `alone_bits` (horizon, n)."""
    source, row = Capacity(scenario, 1), np.zeros(1, np.int64)
    source.start(row, np.array([key], np.uint64))
    blocks = [source.draw(row, row + t) for t in range(0, scenario.horizon, source.block_slots)]
    bits = np.concatenate([block.bits[0] for block in blocks])
    alone_bits = np.concatenate([block.alone_bits[0] for block in blocks])
    return bits[: scenario.horizon], alone_bits[: scenario.horizon]
