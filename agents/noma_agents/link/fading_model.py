"""What `tbs-predictive` believes about a user's channel: a complex Gaussian field h, SNR = |h|^2.

The field's power is the user's mean SNR, which is always estimated from the reports. Where the
scenario simulates the fading, its Doppler and Rician factor give the correlation. Otherwise, as on
a replayed trace, the correlation is fitted to the user's reports as they arrive.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from noma_gym import Scenario
from noma_gym.numerics import inlined
from noma_gym.radio import linear

REPORTS_KEPT = 10
OUTCOMES_KEPT = 12  # slots
# A user's statistics: running means of the reported SNR g, of g^2 and of half a squared change.
N_STATISTICS = 6
N_REPORTS, MEAN, _SQUARE, _CHANGE, _DIRECT, _DECAY = range(N_STATISTICS)
_MOVING_MEMORY_SLOTS = 500
_PRIOR_REPORTS = 2  # a fit starts as if it had seen this many of independent Rayleigh fading
_ROUGHNESS = 1.8  # 2 would be as smooth as Clarke's model, and too sure of itself on other channels
_LEAST_CORRELATION = 0.02


class FadingModel(NamedTuple):
    correlations: np.ndarray  # of the field, by lag in slots; empty if they have to be fitted
    period_slots: int
    delay_slots: int
    memory_reports: float  # how far back the running means reach
    rounding_variance: float  # of a report's field, relative to its power


def fading_model(scenario: Scenario) -> FadingModel:
    period = scenario.report_period_slots
    correlations = np.zeros(0)
    if scenario.fading != "none":
        lags = np.arange(scenario.report_delay_slots + (REPORTS_KEPT + 1) * period + OUTCOMES_KEPT)
        scatter = 1.0 * (lags == 0)
        if scenario.doppler_hz is not None:
            scatter = j0(2 * np.pi * scenario.doppler_hz * scenario.slot_s * lags)
        factor = 0.0 if scenario.rician_k_db is None else float(linear(scenario.rician_k_db))
        correlations = (factor + scatter) / (factor + 1)
    moves = scenario.trace is not None or scenario.mobility != "static"
    memory_reports = max(REPORTS_KEPT, _MOVING_MEMORY_SLOTS / period) if moves else math.inf
    # Rounding is uniform along the field's direction; the same noise is assumed across it.
    step_nepers = scenario.report_step_db * math.log(10) / 20
    delay = scenario.report_delay_slots
    return FadingModel(correlations, period, delay, float(memory_reports), step_nepers**2 / 6)


@inlined
def note_report(model: FadingModel, statistics: np.ndarray, snr: float, before: float) -> None:
    """Add a report of `snr`, which follows one of `before`, and fit the correlation again.

    If a line of sight has the share d of the power and the field has the correlation r over one
    period, then var(g) = (1 - d^2) mean^2, and consecutive reports have the covariance
    (r^2 - d^2) mean^2.
    """
    statistics[N_REPORTS] = count = min(statistics[N_REPORTS] + 1.0, model.memory_reports)
    statistics[MEAN] += (snr - statistics[MEAN]) / count
    statistics[_SQUARE] += (snr * snr - statistics[_SQUARE]) / count
    if count > 1:
        statistics[_CHANGE] += ((snr - before) ** 2 / 2 - statistics[_CHANGE]) / (count - 1)
    prior = _PRIOR_REPORTS / count**2 if count > _PRIOR_REPORTS else 1.0
    scale = (1 - prior) / statistics[MEAN] ** 2
    variance = max(1e-4, scale * statistics[_SQUARE] + 2 * prior - 1)
    unrelated = min(1.0, (scale * statistics[_CHANGE] + prior) / variance)
    variance = min(1.0, variance)
    direct = np.sqrt(1 - variance)
    scattered = (np.sqrt(1 - unrelated * variance) - direct) / (1 - direct)
    statistics[_DIRECT], statistics[_DECAY] = direct, np.log(max(_LEAST_CORRELATION, scattered))


@inlined
def correlation(model: FadingModel, statistics: np.ndarray, lag_slots: int) -> float:
    if len(model.correlations):
        return model.correlations[lag_slots]
    scattered = np.exp(statistics[_DECAY] * (lag_slots / model.period_slots) ** _ROUGHNESS)
    return statistics[_DIRECT] + (1 - statistics[_DIRECT]) * scattered
