"""Plans of transmissions, remembered. Rounded reports bring the same few up again and again.

A hit saves the logarithms, roots and bisection, and gives exactly what they would.
"""

import numpy as np

from noma_gym.numerics import inlined
from noma_gym.radio.settings import RadioSettings
from noma_gym.radio.transmission import ASSUMED_DB, NEEDED_SNR, plan_transmission

# An entry is the set's size and rate, and then these three for each member.
RATE, MEMBER_VALUES = 1, 3
_SIZE, _ASSUMED_DB, NEEDED, NEEDED_DB = 0, 2, 3, 4
_N_ENTRIES = 2**15
_SPAN_DB = 181  # no two pairs of whole decibels within this span share an entry


def empty_memory(n_members: int) -> np.ndarray:
    return np.zeros((_N_ENTRIES, 2 + MEMBER_VALUES * n_members))


@inlined
def remembered_plan(
    radio: RadioSettings, memory: np.ndarray, plan: np.ndarray, ranking: np.ndarray
) -> np.uint64:
    """The row of `memory` for `plan`'s ASSUMED_DB. Member k's need: NEEDED + k MEMBER_VALUES."""
    size, place = len(ranking), 0
    for member in range(size):
        place = place * _SPAN_DB + int(plan[ASSUMED_DB, member]) + _SPAN_DB // 2
    address = np.uint64(place & (_N_ENTRIES - 1))
    entry = memory[address]
    found = entry[_SIZE] == size
    for member in range(size):
        found &= entry[_ASSUMED_DB + member * MEMBER_VALUES] == plan[ASSUMED_DB, member]
    if not found:
        entry[_SIZE], entry[RATE] = size, plan_transmission(radio, plan, ranking)
        for member in range(size):
            at, needed_snr = member * MEMBER_VALUES, plan[NEEDED_SNR, member]
            entry[_ASSUMED_DB + at] = plan[ASSUMED_DB, member]
            entry[NEEDED + at], entry[NEEDED_DB + at] = needed_snr, 10 * np.log10(needed_snr)
    return address
