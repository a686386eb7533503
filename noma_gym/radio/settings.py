"""The radio's settings, as numbers that compiled loops take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from noma_gym.radio.link_budget import linear

LINKS = ("downlink", "downlink-paper", "uplink")
DOWNLINK, PAPER, UPLINK = range(len(LINKS))
POWER_RULES = ("max-min", "fixed", "fractional")
MAX_MIN, FIXED, FRACTIONAL = range(len(POWER_RULES))


class RadioSettings(NamedTuple):
    members: np.ndarray  # (m, seats) users of each set, padded with the number of users
    sizes: np.ndarray  # (m,)
    link: int
    power: int
    power_ratio: float
    power_decay: float
    sic_residual: float
    cqi_thresholds: np.ndarray  # linear SINRs; empty for Shannon's rate
    max_rate: float  # bps/Hz for a member
    max_performance: float  # bps/Hz for a set


def radio_settings(
    members: np.ndarray,
    n_users: int,
    *,
    link: str,
    power: str,
    cqi_thresholds_db: Sequence[float],
    max_rate: float | None,
    **numbers: float,
) -> RadioSettings:
    return RadioSettings(
        members=members.copy(),
        sizes=(members < n_users).sum(axis=1, dtype=np.uint32),
        link=LINKS.index(link),
        power=POWER_RULES.index(power),
        cqi_thresholds=linear(cqi_thresholds_db),
        max_rate=max_rate or np.inf,
        **numbers,
    )
