"""The performance of a virtual user: the sum of its members' rates, in bps/Hz."""

import numpy as np

from noma_gym.numerics import compiled_in_place, log2_in_place
from noma_gym.radio.lte import CQI_EFFICIENCY_BPS_HZ
from noma_gym.radio.members import equal_splits, performance_and_splits
from noma_gym.radio.settings import MAX_MIN, RadioSettings
from noma_gym.radio.sinr import shared_sinr

_RUN_VALUES = 470  # long enough to vectorise, and short enough for the first-level cache


@compiled_in_place
def _lte_rates(thresholds: np.ndarray, efficiencies: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(values)):
        cqi = 0
        for level in range(len(thresholds)):
            cqi += values[index] >= thresholds[level]
        values[index] = efficiencies[cqi]


@compiled_in_place
def _sum_capped(run_sizes: np.ndarray, run_caps: np.ndarray, rates: np.ndarray) -> None:
    for start in range(0, len(rates), len(run_sizes)):
        run = rates[start : start + len(run_sizes)]
        for index in range(len(run)):
            run[index] = min(run[index] * run_sizes[index], run_caps[index])


def _paper_performance(snr: np.ndarray, radio: RadioSettings) -> np.ndarray:
    """K min(rate(x), max_rate) for K members at the shared SINR x, in vectorised loops."""
    values = shared_sinr(snr, radio)
    if len(radio.cqi_thresholds):
        thresholds = radio.cqi_thresholds.astype(values.dtype)
        _lte_rates(thresholds, np.array((0.0, *CQI_EFFICIENCY_BPS_HZ)), values.reshape(-1))
    else:
        log2_in_place(values, shift=1)
    caps = np.minimum(radio.sizes * radio.max_rate, radio.max_performance)
    runs = np.empty((2, 1 + _RUN_VALUES // len(caps), len(caps)), values.dtype)
    runs[0], runs[1] = radio.sizes, caps
    _sum_capped(runs[0].reshape(-1), runs[1].reshape(-1), values.reshape(-1))
    return values


def evaluate_sets(snr: np.ndarray, radio: RadioSettings) -> tuple[np.ndarray, np.ndarray]:
    """(batch, slots, n) linear SNRs to performance (batch, slots, m), and its splits."""
    by_slot, shape = snr.reshape(-1, snr.shape[2]), (*snr.shape[:2], len(radio.sizes))
    splits = equal_splits(len(snr))
    if radio.power == MAX_MIN and not radio.sic_residual:
        return _paper_performance(by_slot, radio).reshape(shape), splits
    if radio.power != MAX_MIN:
        splits = np.zeros((*shape, radio.members.shape[1]), np.float32)
    performance = np.empty(shape, snr.dtype)
    splits_by_slot = splits.reshape(len(snr) * splits.shape[1], *splits.shape[2:])
    performance_and_splits(radio, by_slot, performance.reshape(len(by_slot), -1), splits_by_slot)
    return performance, splits
