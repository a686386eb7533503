"""Plans of transmissions, remembered. Rounded reports bring the same few up again and again.

A hit saves the logarithms, roots and bisection, and gives exactly what they would.
"""

import numpy as np

from noma_gym.numerics import inlined
from noma_gym.radio.settings import RadioSettings
from noma_gym.radio.transmission import ASSUMED_DB, NEEDED_SNR, plan_transmission

# An entry is the set's size and rate, and then these three for each seat.
RATE, SEAT_VALUES = 1, 3
_SIZE, _ASSUMED_DB, NEEDED, NEEDED_DB = 0, 2, 3, 4
_ADDRESS_BITS = 15
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def empty_memory(n_seats: int) -> np.ndarray:
    return np.zeros((1 << _ADDRESS_BITS, 2 + SEAT_VALUES * n_seats))


@inlined
def remembered_plan(
    radio: RadioSettings, memory: np.ndarray, plan: np.ndarray, seats: np.ndarray
) -> np.uint64:
    """The row of `memory` for `plan`'s ASSUMED_DB. Seat k's NEEDED is at NEEDED + k SEAT_VALUES."""
    size, address = len(seats), np.uint64(0)
    for seat in range(size):
        bits = np.float64(plan[ASSUMED_DB, seat]).view(np.uint64)
        address = ((address ^ bits) >> np.uint64(32) ^ address + np.uint64(1)) * _MIXER
    address >>= np.uint64(64 - _ADDRESS_BITS)
    entry = memory[address]
    found = entry[_SIZE] == size
    for seat in range(size):
        found &= entry[_ASSUMED_DB + seat * SEAT_VALUES] == plan[ASSUMED_DB, seat]
    if not found:
        entry[_SIZE], entry[RATE] = size, plan_transmission(radio, plan, seats)
        for seat in range(size):
            at, needed_snr = seat * SEAT_VALUES, plan[NEEDED_SNR, seat]
            entry[_ASSUMED_DB + at] = plan[ASSUMED_DB, seat]
            entry[NEEDED + at], entry[NEEDED_DB + at] = needed_snr, 10 * np.log10(needed_snr)
    return address
