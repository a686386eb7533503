"""Powers and losses in decibels (the paper's Table I)."""

import math

import numpy as np
from numpy.typing import ArrayLike

_THERMAL_NOISE_DBM_HZ = -174.0
_NOISE_FIGURE_DB = 9.0
MAX_SNR_DB = 200.0  # keeps every power of a linear SNR within float32


def path_loss_db(distance_m: ArrayLike) -> np.ndarray:
    """128.1 + 37.6 log10(d / km)."""
    return 128.1 + 37.6 * np.log10(np.asarray(distance_m) / 1000)


def noise_dbm(bandwidth_hz: float) -> float:
    return _THERMAL_NOISE_DBM_HZ + 10 * math.log10(bandwidth_hz) + _NOISE_FIGURE_DB


def linear(decibels: ArrayLike) -> np.ndarray:
    return 10.0 ** (np.asarray(decibels, dtype=np.float64) / 10)
