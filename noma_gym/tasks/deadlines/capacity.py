"""The bits that each member of each set can receive in a slot."""

from typing import NamedTuple

import numpy as np

from noma_gym.channel import Derived, TrueSnr, blocks_of, fitting_block_slots, make_source
from noma_gym.numerics import compiled, compiled_in_place, log2_in_place
from noma_gym.radio import evaluate_sets, member_rate
from noma_gym.scenario import Scenario
from noma_gym.scenario.deadlines import bits_per_rate

# Rates are float32. Without this allowance, 5.5547 bps/Hz x 10,000 would round down to 55,546.
_ROUNDING = 2e-7
_RUN_SLOTS, _RUN_VALUES = 64, 470  # these vectorise, and fit the first-level cache
_DB_PER_OCTAVE = 10 * np.log10(2)


class CapacityBlock(NamedTuple):
    """These lie in memory slot by slot, which is how the steps read them."""

    bits: np.ndarray  # (batch, slots, m, members), padded with 0
    alone_bits: np.ndarray  # (batch, slots, n) the most that any set gives the user
    snr: np.ndarray  # (batch, slots, n) linear
    snr_db: np.ndarray  # (batch, slots, n)


@compiled_in_place
def _count_bits(
    per_rate: float,
    places: tuple[int, ...],  # the compiler knows a tuple's length, and can then vectorise
    sizes: np.ndarray,
    performance: np.ndarray,
    splits: np.ndarray,
    bits: np.ndarray,
) -> None:
    """All arrays are flat. `sizes` covers a run of slots, and `splits` either that or them all."""
    for start in range(0, len(performance), len(sizes)):
        values, out = performance[start : start + len(sizes)], bits[start * len(places) :]
        shares = splits[start * len(places) % len(splits) :]
        for index in range(len(values)):
            equal = per_rate * member_rate(np.float64(values[index]), sizes[index], 1.0)
            for member in range(len(places)):
                exact = equal * shares[index * len(places) + member]
                out[index * len(places) + member] = exact + min(0.5, exact * _ROUNDING)


@compiled
def best_offers(members: np.ndarray, bits: np.ndarray, n_users: int) -> np.ndarray:
    """(k, n) the most that any set gives each user, from (k, m, members)."""
    best = np.zeros((len(bits), n_users), bits.dtype)
    for start in range(0, len(bits), _RUN_SLOTS):
        offers, out = bits[start : start + _RUN_SLOTS], best[start:]
        for (group, member), user in np.ndenumerate(members):
            for slot in range(len(offers) if user < n_users else 0):
                out[slot, user] = max(out[slot, user], offers[slot, group, member])
    return best


def member_bits(
    scenario: Scenario, performance: np.ndarray, splits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From the radio's (batch, slots, m) values to a block's `bits` and `alone_bits`."""
    members, n = scenario.quotas.members, scenario.n_users
    sizes = np.tile(scenario.quotas.sizes * 1.0, 1 + _RUN_VALUES // len(members))
    places = tuple(range(members.shape[1]))
    if not splits.size:
        splits = (sizes[:, None] > places).astype(np.float32)
    bits = np.empty((*performance.shape, len(places)), np.int32)
    flat = performance.ravel(), splits.ravel(), bits.ravel()
    _count_bits(bits_per_rate(scenario), places, sizes, *flat)
    alone_bits = best_offers(members, bits.reshape(-1, *members.shape), n)
    return bits, alone_bits.reshape(*bits.shape[:2], n)


class Capacity(Derived):
    """The scenario's radio, in whole bits. Fading is faster in longer blocks, so it draws ahead."""

    def __init__(self, scenario: Scenario, batch: int) -> None:
        block_slots, n = make_source(scenario, batch).block_slots, scenario.n_users
        n_blocks = max(1, fitting_block_slots(scenario, 1 + batch * n // 2) // block_slots)
        super().__init__(TrueSnr(scenario, batch, n_blocks * block_slots))
        self.block_slots, self._settings = block_slots, scenario.radio_settings()
        self._snr = np.zeros((batch, n_blocks * block_slots, n), np.float32)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> CapacityBlock:
        _, n_ahead, n = self._snr.shape
        if (is_due := first_slots % n_ahead == 0).any():
            self._snr[rows[is_due]] = self._channel.draw(rows[is_due], first_slots[is_due])
        places = rows * n_ahead + first_slots % n_ahead + np.arange(self.block_slots)[:, None]
        snr = self._snr.reshape(-1, n).take(places, axis=0)
        bits = member_bits(self.scenario, *evaluate_sets(snr, self._settings))
        snr_db = log2_in_place(snr.copy(), factor=_DB_PER_OCTAVE)
        return CapacityBlock(*(each.swapaxes(0, 1) for each in (*bits, snr, snr_db)))

    def __setstate__(self, state: dict) -> None:
        if radio := state.pop("_radio", None):  # an older pickle, which drew nothing ahead
            state = vars(radio) | state
            shape = len(radio.keys), radio.block_slots, radio.scenario.n_users
            state["_snr"] = np.zeros(shape, np.float32)
        vars(self).update(state)


def episode_bits(scenario: Scenario, key: int) -> tuple[np.ndarray, np.ndarray]:
    """One episode's `bits` (horizon, m, members) and `alone_bits` (horizon, n)."""
    blocks = blocks_of(Capacity(scenario, 1), [key], range(scenario.horizon))
    bits, alone_bits, _, _ = (np.hstack(each)[0] for each in zip(*blocks, strict=True))
    return bits[: scenario.horizon], alone_bits[: scenario.horizon]
