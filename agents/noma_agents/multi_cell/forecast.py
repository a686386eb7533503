"""From a link's late, rounded SNRs to draws of what its SNR is now.

Under Rayleigh or Rician fading the SNR, over its mean, has a known autocovariance. We fit an
autoregression to that, and a Kalman filter follows it. Rounding in dB is a noise in proportion to
the SNR, so the filter trusts the reports from a fade the most. The mean is that of the reports.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_toeplitz, toeplitz

from noma_agents.classical import fading_terms
from noma_gym import Scenario
from noma_gym.numerics import compiled

_ORDER = 8
_WHITE = 1e-6  # variance; without some, Clarke's model looks perfectly predictable
_LEAST_SURE = 0.02  # of the mean: the power of the field that a forecast is centred on
_NOISE_SLOTS = 64  # the draws' random numbers repeat after so many


class Model(NamedTuple):
    """Variances are relative to the squared mean."""

    steps: np.ndarray  # (order,) the next SNR's weights on the last ones, newest first
    ahead: np.ndarray  # (order,) the same for the SNR after the delay
    step_variance: float
    ahead_variance: float
    rounding_variance: float  # of a report at the mean


class Filters(NamedTuple):
    """Each is (batch, links, ...)."""

    means: np.ndarray
    recent: np.ndarray  # (..., order) estimates of the last SNRs, newest first
    covariances: np.ndarray  # (..., order, order) of their errors


def _autocovariance(scenario: Scenario) -> np.ndarray:
    lags = np.arange(_ORDER + 1)
    scatter, factor = fading_terms(scenario, lags)
    covariances = scatter * (scatter + 2 * factor) / (factor + 1) ** 2
    return covariances * (scenario.fading != "none") + _WHITE * (lags == 0)


@compiled
def _learn(
    model: Model,
    report: float,
    mean: float,
    recent: np.ndarray,
    errors: np.ndarray,
    work: np.ndarray,
) -> None:
    """One step of the filter. The transition only shifts, but for its first row."""
    expected, variance = mean, model.step_variance
    for i in range(_ORDER):
        total = 0.0
        for j in range(_ORDER):
            total += errors[i, j] * model.steps[j]
        work[i + 1] = total
        expected += model.steps[i] * (recent[i] - mean)
        variance += model.steps[i] * total
    work[0] = variance  # `work` is now the covariance of the new SNR with all the last ones
    trust = 1 / (variance + model.rounding_variance * (report / mean) ** 2 + _WHITE)
    for i in range(_ORDER - 1, -1, -1):
        recent[i] = (recent[i - 1] if i else expected) + work[i] * trust * (report - expected)
        for j in range(_ORDER - 1, -1, -1):
            shifted = errors[i - 1, j - 1] if i and j else work[i + j]
            errors[i, j] = shifted - work[i] * work[j] * trust


@compiled
def _draw(
    model: Model,
    slots: np.ndarray,
    reports: np.ndarray,
    filters: Filters,
    noise: np.ndarray,
    out: np.ndarray,
) -> None:
    """Links are flattened: `reports` is (batch, links), and `out` (batch, draws, links)."""
    work = np.zeros(_ORDER + 1)
    for row, slot in enumerate(slots):
        for link in range(reports.shape[1] if slot >= 0 else 0):
            recent, errors = filters.recent[row, link], filters.covariances[row, link]
            if slot == 0:
                recent[:] = reports[row, link]
            filters.means[row, link] += (reports[row, link] - filters.means[row, link]) / (slot + 1)
            mean = filters.means[row, link]
            _learn(model, reports[row, link], mean, recent, errors, work)
            expected, variance = 1.0, model.ahead_variance
            for i in range(_ORDER):
                expected += model.ahead[i] * (recent[i] / mean - 1)
                for j in range(_ORDER):
                    variance += model.ahead[i] * errors[i, j] * model.ahead[j]
            # A Rician law: a known field, and a Gaussian one whose power explains the variance.
            unknown = 1 - np.sqrt(min(1.0, max(0.0, 1 - variance)))
            known, spread = np.sqrt(max(expected - unknown, _LEAST_SURE)), np.sqrt(unknown)
            for draw in range(out.shape[1]):
                field = known + spread * noise[slot % len(noise), draw, link]
                out[row, draw, link] = mean * (field.real**2 + field.imag**2)


class Forecaster:
    """Cells that give it the same `key` and the same reports get the same draws."""

    def __init__(self, scenario: Scenario, n_draws: int, key: int) -> None:
        covariances = _autocovariance(scenario)
        steps = solve_toeplitz(covariances[:-1], covariances[1:])
        step_variance = covariances[0] - steps @ covariances[1:]
        ahead, ahead_variance = np.eye(_ORDER)[0], 0.0
        for _ in range(scenario.backhaul_delay_slots):
            ahead_variance += step_variance * ahead[0] ** 2
            ahead = ahead[0] * steps + np.append(ahead[1:], 0)
        rounding_variance = (scenario.backhaul_step_db * np.log(10) / 10) ** 2 / 12
        self._model = Model(steps, ahead, step_variance, ahead_variance, rounding_variance)
        self._first_covariance = toeplitz(covariances[:-1])
        shape = (_NOISE_SLOTS, (n_draws + 1) // 2, scenario.n_cells**2 * scenario.n_users)
        half = np.random.default_rng(key).normal(size=(*shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)
        self._noise = np.concatenate([half, -half], axis=1)[:, :n_draws].copy()

    def first_filters(self, n_episodes: int) -> Filters:
        shape = (n_episodes, self._noise.shape[2])
        covariances = np.tile(self._first_covariance, (*shape, 1, 1))
        return Filters(np.zeros(shape), np.zeros((*shape, _ORDER)), covariances)

    def draws(self, slots: np.ndarray, reports: np.ndarray, filters: Filters) -> np.ndarray:
        """(batch, draws, cells, users, sites), once the filters have learned the `reports`."""
        out = np.ones((len(slots), *self._noise.shape[1:]), np.float32)
        _draw(self._model, slots, reports.reshape(len(slots), -1), filters, self._noise, out)
        return out.reshape(*out.shape[:2], *reports.shape[1:])
