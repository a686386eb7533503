"""Powers and losses in decibels (the paper's Table I)."""

import math

import numpy as np
from numpy.typing import ArrayLike

_THERMAL_NOISE_DBM_HZ = -174.0
MAX_SNR_DB = 200.0  # keeps every power of a linear SNR within float32


def path_loss_db(distance_m: ArrayLike, exponent: float, at_1km_db: float) -> np.ndarray:
    """at_1km_db + 10 exponent log10(d / km)."""
    per_decade_db = round(10 * exponent, 12)  # 10 x 3.76 is not exactly 37.6
    return at_1km_db + per_decade_db * np.log10(np.asarray(distance_m) / 1000)


def noise_dbm(bandwidth_hz: float, noise_figure_db: float) -> float:
    return _THERMAL_NOISE_DBM_HZ + 10 * math.log10(bandwidth_hz) + noise_figure_db


def linear(level_db: ArrayLike) -> np.ndarray:
    return 10.0 ** (np.asarray(level_db, dtype=np.float64) / 10)


def decibels(ratio: ArrayLike) -> np.ndarray:
    return 10 * np.log10(np.asarray(ratio, dtype=np.float64))
