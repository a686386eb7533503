"""Each member's part in a slot: its rate, its power and its place in the decoding order.

`splits` (..., m, members) holds each member's rate over the mean of its set's members. It is empty
when members always get equal rates: under max-min power, and for a utility given without a radio.
"""

import numpy as np

from noma_gym.numerics import compiled, compiled_in_place, inlined
from noma_gym.radio.power import rate_and_need, share_power, sort_strongest_first
from noma_gym.radio.settings import UPLINK, RadioSettings

_LISTED, _SNR, _POWER, _SINR = range(4)


def equal_splits(batch: int) -> np.ndarray:
    return np.empty((batch, 0, 0, 0), np.float32)


@inlined
def split_of(
    splits: np.ndarray, step: int | np.uint64, group: int | np.uint64, member: int
) -> float:
    """From one episode's `splits` (slots, m, members)."""
    return splits[step, group, member] if len(splits) else 1.0


@inlined
def member_rate(performance: float, size: int, split: float) -> float:
    return performance / size * split


@inlined
def _allocate(
    radio: RadioSettings, snr: np.ndarray, group: int, ranking: np.ndarray, work: np.ndarray
) -> None:
    """Fill `ranking` and the rows of `work`, strongest member first."""
    size = len(ranking)
    for member in range(size):
        work[_LISTED, member] = snr[radio.members[group, member]]
    sort_strongest_first(work[_LISTED, :size], ranking)
    for k in range(size):
        work[_SNR, k] = work[_LISTED, ranking[k]]
    share_power(radio, work[_SNR, :size], work[_POWER], work[_SINR])


@inlined
def member_rates(
    radio: RadioSettings,
    snr: np.ndarray,
    group: int,
    ranking: np.ndarray,
    work: np.ndarray,
    rates: np.ndarray,
) -> float:
    """Fill in one set's `rates` by member, and return their sum. `work` (4, members) is scratch."""
    size, total = radio.sizes[group], 0.0
    _allocate(radio, snr, group, ranking[:size], work)
    for k in range(size):
        rates[ranking[k]] = rate_and_need(radio, work[_SINR, k], radio.max_rate)[0]
        total += rates[ranking[k]]
    return total


@compiled
def performance_and_splits(
    radio: RadioSettings, snr: np.ndarray, performance: np.ndarray, splits: np.ndarray
) -> None:
    """Any power rule: (slots, n) SNRs to `performance` (slots, m) and `splits`."""
    n_members = radio.members.shape[1]
    ranking, work, rates = (
        np.zeros(n_members, np.int64),
        np.zeros((4, n_members)),
        np.zeros(n_members),
    )
    for slot in range(len(snr)):
        for group in range(len(radio.sizes)):
            size = radio.sizes[group]
            total = member_rates(radio, snr[slot], group, ranking, work, rates)
            performance[slot, group] = min(total, radio.max_performance)
            for member in range(size if len(splits) else 0):
                splits[slot, group, member] = size * rates[member] / total if total else 1.0


@compiled_in_place
def earn(
    sizes: np.ndarray,
    performance: np.ndarray,
    splits: np.ndarray,
    steps: np.ndarray,
    groups: np.ndarray,
    places: tuple[int, ...],  # the compiler knows a tuple's length, and unrolls the loop over it
    utility: np.ndarray,
    rates: np.ndarray,
) -> None:
    """Fill in the `utility` (batch, slots) and `rates` (batch, slots, members) of `groups`.

    Row i's choices start at index `steps[i]` of its block of `performance`.
    """
    for row in range(groups.shape[0]):
        values, row_splits = performance[row], splits[row]
        for index in range(groups.shape[1]):
            step, group = np.uint64(steps[row] + index), np.uint64(groups[row, index])
            value = utility[row, index] = np.float64(values[step, group])
            size = sizes[group]
            for member in range(len(places)):
                rate = member_rate(value, size, split_of(row_splits, step, group, member))
                rates[row, index, member] = rate * (member < size)


@compiled
def powers_and_order(
    radio: RadioSettings, snr: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(batch, members) power fractions and decoding order, from 0, for (batch, n) SNRs."""
    n_members = radio.members.shape[1]
    ranking, work = np.zeros(n_members, np.int64), np.zeros((4, n_members))
    powers, order = np.zeros((len(groups), n_members)), np.zeros((len(groups), n_members))
    for row in range(len(groups)):
        size = np.int64(radio.sizes[groups[row]])
        _allocate(radio, snr[row], groups[row], ranking[:size], work)
        for k in range(size):
            powers[row, ranking[k]] = work[_POWER, k]
            order[row, ranking[k]] = k if radio.link == UPLINK else size - 1 - k
    return powers, order
