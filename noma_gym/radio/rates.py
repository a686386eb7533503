"""The performance of a virtual user: the sum of its members' rates, in bps/Hz."""

import numpy as np
from numpy.typing import ArrayLike

from noma_gym import checks
from noma_gym.compiled import compiled
from noma_gym.errors import InputError
from noma_gym.radio.link_budget import MAX_SNR_DB, linear
from noma_gym.radio.lte import CQI_EFFICIENCY_BPS_HZ
from noma_gym.radio.sinr import shared_sinr
from noma_gym.scenario import Scenario


@compiled
def _lte_rates(thresholds: np.ndarray, efficiencies: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(values)):
        cqi = 0
        for level in range(len(thresholds)):
            cqi += values[index] >= thresholds[level]
        values[index] = efficiencies[cqi]


@compiled
def _sum_capped(sizes: np.ndarray, caps: np.ndarray, rates: np.ndarray) -> None:
    for slot in range(rates.shape[0]):
        for group in range(rates.shape[1]):
            rates[slot, group] = min(rates[slot, group] * sizes[group], caps[group])


def performance_from_linear_snr(snr: np.ndarray, scenario: Scenario) -> np.ndarray:
    """(..., n) to (..., m): K min(rate(x), max_rate) for K members at the shared SINR x."""
    values = shared_sinr(snr.reshape(-1, scenario.n_users), scenario.quotas, scenario.link)
    if scenario.rate == "lte":
        thresholds = linear(scenario.cqi_thresholds_db).astype(values.dtype)
        _lte_rates(thresholds, np.array((0.0, *CQI_EFFICIENCY_BPS_HZ)), values.reshape(-1))
    else:
        values += 1
        np.log2(values, out=values)
    sizes = scenario.quotas.sizes
    caps = np.minimum(sizes * (scenario.max_rate or np.inf), scenario.max_performance)
    _sum_capped(sizes.astype(values.dtype), caps.astype(values.dtype), values)
    return values.reshape(*snr.shape[:-1], -1)


def performance_from_snr(snr_db: ArrayLike, scenario: Scenario) -> np.ndarray:
    """The scenario's radio on your own channel: (slots, n) in dB to (slots, m) in bps/Hz."""
    table = checks.table("snr_db", snr_db, "slots x users", MAX_SNR_DB)
    if table.shape[1] != scenario.n_users:
        raise InputError(f"snr_db has {table.shape[1]} columns; n_users is {scenario.n_users}")
    return performance_from_linear_snr(linear(table), scenario)
