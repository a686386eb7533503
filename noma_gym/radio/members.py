"""Each member's part in a slot: its rate, its power and its place in the decoding order.

`splits` (..., m, seats) holds each member's rate over the mean of its set's members. It is empty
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
def split_of(splits: np.ndarray, step: int | np.uint64, group: int | np.uint64, seat: int) -> float:
    """From one episode's `splits` (slots, m, seats)."""
    return splits[step, group, seat] if len(splits) else 1.0


@inlined
def member_rate(performance: float, size: int, split: float) -> float:
    return performance / size * split


@inlined
def _allocate(
    radio: RadioSettings, snr: np.ndarray, group: int, seats: np.ndarray, work: np.ndarray
) -> None:
    """Fill `seats` and the rows of `work`, strongest member first."""
    size = len(seats)
    for seat in range(size):
        work[_LISTED, seat] = snr[radio.members[group, seat]]
    sort_strongest_first(work[_LISTED, :size], seats)
    for k in range(size):
        work[_SNR, k] = work[_LISTED, seats[k]]
    share_power(radio, work[_SNR, :size], work[_POWER], work[_SINR])


@inlined
def member_rates(
    radio: RadioSettings,
    snr: np.ndarray,
    group: int,
    seats: np.ndarray,
    work: np.ndarray,
    rates: np.ndarray,
) -> float:
    """Fill in one set's `rates` by seat, and return their sum. `work` (4, seats) is scratch."""
    size, total = radio.sizes[group], 0.0
    _allocate(radio, snr, group, seats[:size], work)
    for k in range(size):
        rates[seats[k]] = rate_and_need(radio, work[_SINR, k], radio.max_rate)[0]
        total += rates[seats[k]]
    return total


@compiled
def performance_and_splits(
    radio: RadioSettings, snr: np.ndarray, performance: np.ndarray, splits: np.ndarray
) -> None:
    """Any power rule: (slots, n) SNRs to `performance` (slots, m) and `splits`."""
    n_seats = radio.members.shape[1]
    seats, work, rates = np.zeros(n_seats, np.int64), np.zeros((4, n_seats)), np.zeros(n_seats)
    for slot in range(len(snr)):
        for group in range(len(radio.sizes)):
            size = radio.sizes[group]
            total = member_rates(radio, snr[slot], group, seats, work, rates)
            performance[slot, group] = min(total, radio.max_performance)
            for seat in range(size if len(splits) else 0):
                splits[slot, group, seat] = size * rates[seat] / total if total else 1.0


@compiled_in_place
def earn(
    sizes: np.ndarray,
    performance: np.ndarray,
    splits: np.ndarray,
    steps: np.ndarray,
    groups: np.ndarray,
    seats: tuple[int, ...],  # the compiler knows a tuple's length, and unrolls the loop over it
    utility: np.ndarray,
    rates: np.ndarray,
) -> None:
    """Fill in the `utility` (batch, slots) and members' `rates` (batch, slots, seats) of `groups`.

    Row i's choices start at index `steps[i]` of its block of `performance`.
    """
    for row in range(groups.shape[0]):
        values, row_splits = performance[row], splits[row]
        for index in range(groups.shape[1]):
            step, group = np.uint64(steps[row] + index), np.uint64(groups[row, index])
            value = utility[row, index] = np.float64(values[step, group])
            size = sizes[group]
            for seat in range(len(seats)):
                rate = member_rate(value, size, split_of(row_splits, step, group, seat))
                rates[row, index, seat] = rate * (seat < size)


@compiled
def powers_and_order(
    radio: RadioSettings, snr: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(batch, seats) power fractions and decoding order, from 0, for (batch, n) SNRs."""
    n_seats = radio.members.shape[1]
    seats, work = np.zeros(n_seats, np.int64), np.zeros((4, n_seats))
    powers, order = np.zeros((len(groups), n_seats)), np.zeros((len(groups), n_seats))
    for row in range(len(groups)):
        size = np.int64(radio.sizes[groups[row]])
        _allocate(radio, snr[row], groups[row], seats[:size], work)
        for k in range(size):
            powers[row, seats[k]] = work[_POWER, k]
            order[row, seats[k]] = k if radio.link == UPLINK else size - 1 - k
    return powers, order
