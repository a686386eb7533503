"""What `tbs-predictive` believes about a user's channel: a complex Gaussian field h, SNR = |h|^2.

The field's power is the user's mean SNR, which is always estimated from the reports. Where the
scenario simulates the fading, its Doppler and Rician factor give the correlation. Otherwise, as on
a replayed trace, the correlation is fitted to the user's reports as they arrive.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_agents.classical import fading_terms
from noma_gym import Scenario
from noma_gym.numerics import inlined

REPORTS_KEPT = 10
OUTCOMES_KEPT = 12  # slots
PARTICLES = 128
# What is known of one user's link. Histories are newest first, and SNRs are linear unless in dB.
LINK = np.dtype(
    [
        ("n_reports", "f4"),  # behind the next three running means
        ("mean_snr", "f4"),
        ("mean_square", "f4"),
        ("mean_change", "f4"),  # half the squared change between consecutive reports
        ("direct_share", "f4"),  # of the power, in the fitted correlation
        ("log_decay", "f4"),  # of the scattered part's correlation over one period
        ("reports", "f4", REPORTS_KEPT),
        ("outcomes", "f4", OUTCOMES_KEPT),
        ("needed_db", "f4", OUTCOMES_KEPT),
        ("guesses", "f4", (REPORTS_KEPT, 2 * PARTICLES)),  # at the fields: real, then imaginary
    ],
    align=True,
)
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
        scatter, factor = fading_terms(scenario, lags)
        correlations = (factor + scatter) / (factor + 1)
    moves = scenario.trace is not None or scenario.mobility != "static"
    memory_reports = max(REPORTS_KEPT, _MOVING_MEMORY_SLOTS / period) if moves else math.inf
    # Rounding is uniform along the field's direction; the same noise is assumed across it.
    step_nepers = scenario.report_step_db * math.log(10) / 20
    delay = scenario.report_delay_slots
    return FadingModel(correlations, period, delay, float(memory_reports), step_nepers**2 / 6)


@inlined
def note_report(model: FadingModel, link: np.record, snr: float) -> None:
    """Add a report of `snr` to the running means, and fit the correlation again.

    If a line of sight has the share d of the power and the field has the correlation r over one
    period, then var(g) = (1 - d^2) mean^2, and consecutive reports have the covariance
    (r^2 - d^2) mean^2.
    """
    link.n_reports = count = min(link.n_reports + 1.0, model.memory_reports)
    link.mean_snr += (snr - link.mean_snr) / count
    link.mean_square += (snr * snr - link.mean_square) / count
    if count > 1:
        link.mean_change += ((snr - link.reports[0]) ** 2 / 2 - link.mean_change) / (count - 1)
    prior = _PRIOR_REPORTS / count**2 if count > _PRIOR_REPORTS else 1.0
    scale = (1 - prior) / link.mean_snr**2
    variance = max(1e-4, scale * link.mean_square + 2 * prior - 1)
    unrelated = min(1.0, (scale * link.mean_change + prior) / variance)
    variance = min(1.0, variance)
    direct = np.sqrt(1 - variance)
    scattered = (np.sqrt(1 - unrelated * variance) - direct) / (1 - direct)
    link.direct_share, link.log_decay = direct, np.log(max(_LEAST_CORRELATION, scattered))


@inlined
def correlation(model: FadingModel, link: np.record, lag_slots: int) -> float:
    if len(model.correlations):
        return model.correlations[lag_slots]
    scattered = np.exp(link.log_decay * (lag_slots / model.period_slots) ** _ROUGHNESS)
    return link.direct_share + (1 - link.direct_share) * scattered
