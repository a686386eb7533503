"""The logarithm behind fading and rates.

NumPy's float32 logarithm is fast only with AVX-512, and its last bit depends on the processor.
This one vectorises everywhere and uses only operations that IEEE 754 rounds exactly.
"""

import math

import numpy as np

from noma_gym.numerics.jit import compiled

_ROOT_HALF_BITS = np.float32(math.sqrt(0.5)).view(np.int32)
_SERIES = tuple(np.float32(2 / math.log(2) / power) for power in (9, 7, 5, 3, 1))
_ONE = np.float32(1)


@compiled
def _log2_float32(values: np.ndarray, shift: np.float32, factor: np.float32) -> None:
    """x = 2^e m with m near 1, and log(m) = 2 (s + s^3/3 + ...) for s = (m - 1) / (m + 1)."""
    c9, c7, c5, c3, c1 = _SERIES
    for index in range(len(values)):
        bits = np.float32(values[index] + shift).view(np.int32)
        exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
        mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
        s = (mantissa - _ONE) / (mantissa + _ONE)
        q = s * s
        series = s * (c1 + q * (c3 + q * (c5 + q * (c7 + q * c9))))
        values[index] = factor * (np.float32(exponent) + series)


def log2_in_place(values: np.ndarray, *, shift: float = 0.0, factor: float = 1.0) -> np.ndarray:
    """Replace contiguous `values` by factor x log2(values + shift), which must be defined."""
    if values.dtype == np.float32:
        _log2_float32(values.reshape(-1), np.float32(shift), np.float32(factor))
    else:
        values[...] = factor * np.log2(values + shift)
    return values
