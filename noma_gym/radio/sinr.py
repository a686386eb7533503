"""The SINR x that max-min power control gives every member of a virtual user.

With the K members' SNRs sorted so that g_0 is the strongest, x solves

    downlink        sum_k x (1 + x)^(K-1-k) / g_k = 1
    downlink-paper  sum_k x (1 + x)^k       / g_k = 1
    uplink          max_k x (1 + x)^(K-1-k) / g_k = 1

The inner loops run over a tile of slots, so that the compiler can vectorise them.
"""

import numpy as np

from noma_gym.compiled import compiled, inlined
from noma_gym.fairness.quotas import Quotas

_LINKS = ("downlink", "downlink-paper", "uplink")
_PAPER, _UPLINK = 1, 2
_TILE_SLOTS, _TILE_GROUPS = 128, 16
_ONE, _TWO, _FOUR = np.float32(1), np.float32(2), np.float32(4)  # these never widen a float32


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for t in range(len(target)):  # several times faster than numba's slice assignment
        target[t] = source[t]


@inlined
def _pair(link: int, first: np.ndarray, second: np.ndarray, x: np.ndarray) -> None:
    """The quadratic's root, in the form that does not cancel. Arguments are 1 / SNR."""
    if link == _UPLINK:
        for t in range(len(x)):
            strong, weak = min(first[t], second[t]), max(first[t], second[t])
            x[t] = _TWO / max(_TWO * weak, strong + np.sqrt(strong * (strong + _FOUR)))
    else:
        for t in range(len(x)):
            both = first[t] + second[t]
            squared = max(first[t], second[t]) if link == _PAPER else min(first[t], second[t])
            x[t] = _TWO / (both + np.sqrt(both * both + _FOUR * squared))


@inlined
def _sort_by_power(link: int, terms: np.ndarray) -> None:
    """Order `terms` (K, slots) so that the first takes the highest power of (1 + x)."""
    for stop in range(len(terms), 1, -1):
        for k in range(stop - 1):
            before, after = terms[k], terms[k + 1]
            for t in range(len(before)):
                low, high = min(before[t], after[t]), max(before[t], after[t])
                before[t] = high if link == _PAPER else low
                after[t] = low if link == _PAPER else high


@inlined
def _newton(
    link: int, terms: np.ndarray, value: np.ndarray, slope: np.ndarray, x: np.ndarray
) -> None:
    """Solve x P(x) = 1. It is convex, so steps from above fall to the root and then stop."""
    size, leading = len(terms), terms[0]
    for t in range(len(x)):
        x[t] = _ONE / leading[t]
    while size > 1:  # x^K <= g_0 at the root, so repeated square roots stay above it
        size //= 2
        for t in range(len(x)):
            x[t] = min(x[t], np.sqrt(x[t]))
    for k in range(1, len(terms)):
        term = terms[k]
        for t in range(len(x)):
            x[t] = min(x[t], _ONE / term[t])

    n_falling = 1
    while n_falling:
        for t in range(len(x)):
            value[t], slope[t] = leading[t], 0
        for k in range(1, len(terms)):  # Horner's rule in (1 + x)
            term = terms[k]
            if link == _UPLINK:
                for t in range(len(x)):
                    raised = value[t] * (_ONE + x[t])
                    slope[t] = (slope[t] * (_ONE + x[t]) + value[t]) * np.float32(raised > term[t])
                    value[t] = max(raised, term[t])
            else:
                for t in range(len(x)):
                    slope[t] = slope[t] * (_ONE + x[t]) + value[t]
                    value[t] = value[t] * (_ONE + x[t]) + term[t]
        n_falling = 0
        for t in range(len(x)):
            stepped = (_ONE + x[t] * x[t] * slope[t]) / (value[t] + x[t] * slope[t])
            n_falling += stepped < x[t]
            x[t] = stepped if stepped < x[t] else x[t]


@compiled
def _solve(
    link: int, members: np.ndarray, sizes: np.ndarray, snr: np.ndarray, sinr: np.ndarray
) -> None:
    n_slots, n_users = snr.shape
    gains = np.ones((n_users, _TILE_SLOTS), snr.dtype)
    inverse = np.ones_like(gains)
    terms = np.empty((members.shape[1], _TILE_SLOTS), snr.dtype)
    solved = np.empty((_TILE_GROUPS, _TILE_SLOTS), snr.dtype)
    value, slope = np.empty_like(terms[0]), np.empty_like(terms[0])
    for start in range(0, n_slots, _TILE_SLOTS):
        tile_in, tile_out = snr[start : start + _TILE_SLOTS], sinr[start : start + _TILE_SLOTS]
        for user in range(n_users):
            for t in range(len(tile_in)):
                gains[user, t] = tile_in[t, user]
            for t in range(_TILE_SLOTS):
                inverse[user, t] = _ONE / gains[user, t]
        for first in range(0, len(sizes), _TILE_GROUPS):
            n_groups = min(_TILE_GROUPS, len(sizes) - first)
            for index in range(n_groups):
                group, size, x = members[first + index], sizes[first + index], solved[index]
                if size == 1:
                    _copy(gains[group[0]], x)
                elif size == 2:
                    _pair(link, inverse[group[0]], inverse[group[1]], x)
                else:
                    for k in range(size):
                        _copy(inverse[group[k]], terms[k])
                    _sort_by_power(link, terms[:size])
                    _newton(link, terms[:size], value, slope, x)
            for t in range(len(tile_in)):
                for index in range(n_groups):
                    tile_out[t, np.uint64(first + index)] = solved[index, t]


def shared_sinr(snr: np.ndarray, quotas: Quotas, link: str) -> np.ndarray:
    """(slots, n) linear SNRs to (slots, m) linear SINRs, in the same float type."""
    sinr = np.empty((len(snr), len(quotas.sizes)), snr.dtype)
    _solve(_LINKS.index(link), quotas.members, quotas.sizes, snr, sinr)
    return sinr
