"""The performance of a virtual user: the sum of its members' rates, in bps/Hz."""

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.numerics import compiled, log2_in_place
from noma_gym.radio.link_budget import MAX_SNR_DB, linear
from noma_gym.radio.lte import CQI_EFFICIENCY_BPS_HZ
from noma_gym.radio.sinr import shared_sinr
from noma_gym.scenario import Scenario
from noma_gym.support import InputError, checks

_RUN_VALUES = 470  # long enough to vectorise, and short enough for the first-level cache


@compiled
def _lte_rates(thresholds: np.ndarray, efficiencies: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(values)):
        cqi = 0
        for level in range(len(thresholds)):
            cqi += values[index] >= thresholds[level]
        values[index] = efficiencies[cqi]


@compiled
def _sum_capped(sizes: np.ndarray, caps: np.ndarray, rates: np.ndarray) -> None:
    n_slots = 1 + _RUN_VALUES // len(sizes)
    run_sizes, run_caps = sizes.repeat(n_slots), caps.repeat(n_slots)
    run_sizes.reshape(n_slots, -1)[:], run_caps.reshape(n_slots, -1)[:] = sizes, caps
    for start in range(0, len(rates), len(run_sizes)):
        run = rates[start : start + len(run_sizes)]
        for index in range(len(run)):
            run[index] = min(run[index] * run_sizes[index], run_caps[index])


def performance_from_linear_snr(snr: np.ndarray, scenario: Scenario) -> np.ndarray:
    """(..., n) to (..., m): K min(rate(x), max_rate) for K members at the shared SINR x."""
    values = shared_sinr(snr.reshape(-1, scenario.n_users), scenario.quotas, scenario.link)
    if scenario.rate == "lte":
        thresholds = linear(scenario.cqi_thresholds_db).astype(values.dtype)
        _lte_rates(thresholds, np.array((0.0, *CQI_EFFICIENCY_BPS_HZ)), values.reshape(-1))
    else:
        log2_in_place(values, shift=1)
    sizes = scenario.quotas.sizes
    caps = np.minimum(sizes * (scenario.max_rate or np.inf), scenario.max_performance)
    _sum_capped(sizes.astype(values.dtype), caps.astype(values.dtype), values.reshape(-1))
    return values.reshape(*snr.shape[:-1], -1)


def performance_from_snr(snr_db: ArrayLike, scenario: Scenario) -> np.ndarray:
    """The scenario's radio on your own channel: (slots, n) in dB to (slots, m) in bps/Hz."""
    table = checks.table("snr_db", snr_db, "slots x users", MAX_SNR_DB)
    if table.shape[1] != scenario.n_users:
        raise InputError(f"snr_db has {table.shape[1]} columns; n_users is {scenario.n_users}")
    return performance_from_linear_snr(linear(table), scenario)
