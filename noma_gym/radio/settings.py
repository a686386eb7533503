"""The radio's settings, as numbers that compiled loops take."""

from typing import NamedTuple

import numpy as np

LINKS = ("downlink", "downlink-paper", "uplink")
DOWNLINK, PAPER, UPLINK = range(len(LINKS))
POWER_RULES = ("max-min", "fixed", "fractional")
MAX_MIN, FIXED, FRACTIONAL = range(len(POWER_RULES))


class RadioSettings(NamedTuple):
    members: np.ndarray  # (m, members) users of each set, padded with the number of users
    sizes: np.ndarray  # (m,)
    link: int
    power: int
    power_ratio: float
    power_decay: float
    sic_residual: float
    cqi_thresholds: np.ndarray  # linear SINRs; empty for Shannon's rate
    max_rate: float  # bps/Hz for a member
    max_performance: float  # bps/Hz for a set
