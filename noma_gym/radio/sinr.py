"""The SINR x that max-min power control gives every member of a set, if cancellation is perfect.

With the K members' SNRs sorted so that g_0 is the strongest, x solves

    downlink        sum_k x (1 + x)^(K-1-k) / g_k = 1
    downlink-paper  sum_k x (1 + x)^k       / g_k = 1
    uplink          max_k x (1 + x)^(K-1-k) / g_k = 1

The inner loops run over a tile of slots, so that the compiler can vectorise them.
"""

import numpy as np

from noma_gym.numerics import compiled_in_place, copy_into, inlined
from noma_gym.radio.settings import PAPER, UPLINK, RadioSettings

_Real = np.float32  # or float64, as the SNRs are
TILE_SLOTS, _TILE_GROUPS = 128, 32
_ONE, _TWO, _FOUR = np.float32(1), np.float32(2), np.float32(4)  # these never widen a float32


@inlined
def _pair(link: int, first: np.ndarray, second: np.ndarray, x: np.ndarray) -> None:
    """The quadratic's root, in the form that does not cancel. Arguments are 1 / SNR."""
    if link == UPLINK:
        for t in range(len(x)):
            strong, weak = min(first[t], second[t]), max(first[t], second[t])
            x[t] = _TWO / max(_TWO * weak, strong + np.sqrt(strong * (strong + _FOUR)))
    else:
        for t in range(len(x)):
            both = first[t] + second[t]
            squared = max(first[t], second[t]) if link == PAPER else min(first[t], second[t])
            x[t] = _TWO / (both + np.sqrt(both * both + _FOUR * squared))


@inlined
def _sort_by_power(link: int, inverse: np.ndarray, group: np.ndarray, terms: np.ndarray) -> None:
    """Fill `terms` (K, slots) so that the first takes the highest power of (1 + x)."""
    least, direction = (len(terms) - 1, -1) if link == PAPER else (0, 1)
    first, second, third = inverse[group[0]], inverse[group[1]], inverse[group[2]]
    lows, middles, highs = terms[least], terms[least + direction], terms[least + 2 * direction]
    for t in range(len(lows)):
        low, high, new = min(first[t], second[t]), max(first[t], second[t]), third[t]
        lows[t], middles[t], highs[t] = min(low, new), max(low, min(high, new)), max(high, new)
    for n_sorted in range(3, len(terms)):
        highs = terms[least + n_sorted * direction]
        copy_into(highs, inverse[group[n_sorted]])
        for k in range(n_sorted):
            lows = terms[least + k * direction]
            for t in range(len(lows)):
                lows[t], highs[t] = min(lows[t], highs[t]), max(lows[t], highs[t])


@inlined
def _start_above_root(terms: np.ndarray, x: np.ndarray) -> None:
    """x^p <= g for each SNR g and each p up to its power. The bounds are built on 1 / x."""
    leading, second = terms[0], terms[1]
    for t in range(len(x)):
        squared = max(leading[t], second[t])
        x[t] = max(squared, np.sqrt(squared))
    for k in range(2, len(terms)):
        term = terms[k]
        for t in range(len(x)):
            x[t] = max(x[t], term[t])
    for t in range(len(x)):  # x^4 <= g_0 x
        x[t] = _ONE / max(x[t], np.sqrt(np.sqrt(x[t] * leading[t])))
    if len(terms) > 4:  # slow, but a higher start could overflow in a large set
        for t in range(len(x)):
            x[t] = min(x[t], leading[t] ** (-_ONE / np.float32(len(terms))))


@inlined
def _horner(link: int, x: _Real, value: _Real, slope: _Real, term: _Real) -> tuple[_Real, _Real]:
    """One step of Horner's rule in (1 + x), for P and its derivative."""
    value, slope = value * (_ONE + x), slope * (_ONE + x) + value
    if link == UPLINK:
        return max(value, term), slope * np.float32(value > term)
    return value + term, slope


@inlined
def _newton(
    link: int, terms: np.ndarray, values: np.ndarray, slopes: np.ndarray, x: np.ndarray
) -> None:
    """Solve x P(x) = 1. It is convex, so steps from above fall to the root and then stop."""
    _start_above_root(terms, x)
    leading, before_last, last = terms[0], terms[-2], terms[-1]
    least_fall = _ONE - _FOUR * np.finfo(x.dtype).eps
    n_falling, first = np.int32(1), True  # a 32-bit count vectorises better than a flag
    while n_falling:
        if first or len(terms) > 3:
            for t in range(len(x)):
                values[t], slopes[t] = leading[t], 0
        for k in range(1, len(terms) - 2):
            term = terms[k]
            for t in range(len(x)):
                values[t], slopes[t] = _horner(link, x[t], values[t], slopes[t], term[t])
        n_falling, first = np.int32(0), False
        for t in range(len(x)):
            value, slope = _horner(link, x[t], values[t], slopes[t], before_last[t])
            value, slope = _horner(link, x[t], value, slope, last[t])
            stepped = (_ONE + x[t] * x[t] * slope) / (value + x[t] * slope)
            falls = stepped < x[t] * least_fall
            n_falling = np.int32(n_falling + np.int32(falls))
            x[t] = stepped if falls else x[t]


@compiled_in_place
def _solve(
    link: int,
    members: np.ndarray,
    sizes: np.ndarray,
    snr: np.ndarray,
    sinr: np.ndarray,
    scratch: tuple[np.ndarray, ...],
    newton_scratch: np.ndarray | None,
) -> None:
    """Without `newton_scratch` no set has over two users, and Newton's method is not compiled."""
    gains, inverse, solved = scratch
    for start in range(0, len(snr), TILE_SLOTS):
        tile_in, tile_out = snr[start : start + TILE_SLOTS], sinr[start : start + TILE_SLOTS]
        for user in range(len(gains)):
            for t in range(len(tile_in)):
                gains[user, t] = tile_in[t, user]
            for t in range(len(tile_in)):
                inverse[user, t] = _ONE / gains[user, t]
        for first in range(0, len(sizes), _TILE_GROUPS):
            n_groups = min(_TILE_GROUPS, len(sizes) - first)
            for index in range(n_groups):
                group, size, x = members[first + index], sizes[first + index], solved[index]
                if size == 1:
                    copy_into(x, gains[group[0]])
                elif size == 2:
                    _pair(link, inverse[group[0]], inverse[group[1]], x)
                elif newton_scratch is not None:
                    terms = newton_scratch[:size]
                    _sort_by_power(link, inverse, group, terms)
                    _newton(link, terms, newton_scratch[-2], newton_scratch[-1], x)
            for t in range(len(tile_in)):
                for index in range(n_groups):
                    tile_out[t, np.uint64(first + index)] = solved[index, t]


def shared_sinr(snr: np.ndarray, radio: RadioSettings) -> np.ndarray:
    """(slots, n) linear SNRs to (slots, m) linear SINRs, in the same float type."""
    sinr = np.empty((len(snr), len(radio.sizes)), snr.dtype)
    heights, largest = (snr.shape[1], snr.shape[1], _TILE_GROUPS), radio.members.shape[1]
    scratch = tuple(np.ones((height, TILE_SLOTS), snr.dtype) for height in heights)
    newton_scratch = np.ones((largest + 2, TILE_SLOTS), snr.dtype) if largest > 2 else None
    _solve(radio.link, radio.members, radio.sizes, snr, sinr, scratch, newton_scratch)
    return sinr
