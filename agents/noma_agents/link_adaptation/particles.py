"""A particle filter that forecasts each user's SNR from its reports and its latest outcomes.

A report gives the size of the field but not its phase. If the phases were known, the field in any
other slot would be Gaussian, with a mean that is linear in the reported fields. So each particle is
one guess at the last reports' phases, and the forecast is a mixture of those Gaussians. Samples
from it are then weighted by how well they explain the last slots' successes and failures.
"""

from typing import NamedTuple

import numpy as np

from noma_agents.link_adaptation.fading_model import (
    OUTCOMES_KEPT,
    PARTICLES,
    REPORTS_KEPT,
    FadingModel,
    correlation,
    note_report,
)
from noma_agents.link_adaptation.planning import Forecast
from noma_agents.link_adaptation.seen import Seen, shift_in
from noma_gym.numerics import compiled_in_place, inlined, uniform

_DRAWS = 8  # each particle gives this many samples
_SAMPLES = PARTICLES * _DRAWS
_PARTS = 2  # real and imaginary
_ROW = _PARTS * PARTICLES  # the fields of one report
_MOST_SLOTS = REPORTS_KEPT + OUTCOMES_KEPT + 1
_NUGGET = 1e-5  # of the mean SNR; it keeps the covariance positive definite
_SHARPNESS = np.float32(150)  # a sample 0.1 dB on the wrong side keeps 7% of its weight
_USEFUL_CORRELATION = 0.05  # an outcome that is less related to this slot would only add noise
_ENOUGH_SAMPLES = 150  # older outcomes are left out once fewer than this carry the weight


class Scratch(NamedTuple):
    noise: np.ndarray  # (slots, 2 x samples) fixed Gaussian numbers of unit complex variance
    times: np.ndarray  # slots since the newest report's: the reports', then those asked about
    factor: np.ndarray  # see `_condition`
    means: np.ndarray  # (2 x particles,)
    fields: np.ndarray  # (2 x samples,)
    weights: np.ndarray  # (samples,)
    parents: np.ndarray  # (particles,)


def make_scratch(key: np.uint64) -> Scratch:
    shape = (OUTCOMES_KEPT + 1, _PARTS, _SAMPLES // 2)
    half = np.random.default_rng(key).standard_normal(shape)
    half /= np.sqrt(_PARTS * np.square(half).mean(axis=2, keepdims=True))
    return Scratch(
        np.concatenate([half, -half], axis=2).reshape(len(half), -1).astype(np.float32),
        np.zeros(_MOST_SLOTS, np.int64),
        np.zeros((_MOST_SLOTS, _MOST_SLOTS)),
        np.zeros(_ROW, np.float32),
        np.zeros(_PARTS * _SAMPLES, np.float32),
        np.zeros(_SAMPLES, np.float32),
        np.zeros(PARTICLES, np.int64),
    )


@compiled_in_place
def _condition(
    model: FadingModel, link: np.record, times: np.ndarray, size: np.int64, factor: np.ndarray
) -> None:
    """For each slot asked about, fill its row of `factor` so that the field there is

    that row times (the reported fields, then independent noises of variance 1).
    """
    for i in range(size):  # Cholesky's factor of the covariance
        if i < REPORTS_KEPT:
            times[i] = -i * model.period_slots
        for j in range(i + 1):
            rest = link.mean_snr * correlation(model, link, abs(times[i] - times[j]))
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest / factor[j, j]
        rest += _NUGGET * link.mean_snr
        if i < REPORTS_KEPT:  # a report that has not been made yet tells nothing
            snr = link.reports[i]
            rest += model.rounding_variance * snr if snr else 1e9 * link.mean_snr
        factor[i, i] = np.sqrt(rest)
    for i in range(REPORTS_KEPT, size):
        for j in range(REPORTS_KEPT - 1, -1, -1):
            for k in range(j + 1, REPORTS_KEPT):
                factor[i, j] -= factor[i, k] * factor[k, j]
            factor[i, j] /= factor[j, j]


@inlined
def _particle_means(link: np.record, row_of_factor: np.ndarray, means: np.ndarray) -> None:
    for index in range(_ROW):
        means[index] = 0
    for report in range(REPORTS_KEPT):
        weight, fields = np.float32(row_of_factor[report]), link.guesses[report]
        for index in range(_ROW):
            means[index] += weight * fields[index]


@compiled_in_place
def _add_report(
    model: FadingModel, link: np.record, snr: float, key: np.uint64, number: int, scratch: Scratch
) -> None:
    """Each particle guesses the new phase, and those that explain the report best multiply."""
    _, times, factor, means, fields, weights, parents = scratch
    note_report(model, link, snr)
    times[REPORTS_KEPT] = model.period_slots
    _condition(model, link, times, np.int64(REPORTS_KEPT + 1), factor)
    _particle_means(link, factor[REPORTS_KEPT], means)
    variance = factor[REPORTS_KEPT, REPORTS_KEPT] ** 2 + model.rounding_variance * snr
    amplitude, best, first = np.sqrt(snr), -np.inf, number * (PARTICLES + 1)
    for index in range(PARTICLES):
        mean = complex(means[index] + 1e-30, means[PARTICLES + index])
        length = np.sqrt(mean.real**2 + mean.imag**2)
        # The turn from the mean is von Mises. A wrapped Cauchy draw stands in, and is weighted.
        width = 1 / np.sqrt(1 + 12 * amplitude * length / variance)
        tangent = width * np.tan(np.pi * (uniform(key, first + index) - 0.5))
        turn = complex(1 - tangent**2, 2 * tangent) * (1 / (1 + tangent**2))
        field = mean * turn * (amplitude / length)
        fields[index], fields[PARTICLES + index] = field.real, field.imag
        misfit = (snr + length * (length - 2 * amplitude * turn.real)) / variance
        weights[index] = np.log((width + tangent**2 / width) / (1 + tangent**2)) - misfit
        best = max(best, weights[index])
    total = 0.0
    for index in range(PARTICLES):
        total += np.exp(weights[index] - best)
        weights[index] = total
    parent, offset = 0, uniform(key, first + PARTICLES)
    for index in range(PARTICLES):  # systematic resampling
        while parent < PARTICLES - 1 and weights[parent] * PARTICLES < (index + offset) * total:
            parent += 1
        parents[index] = parent
    for report in range(REPORTS_KEPT - 1, -1, -1):
        link.reports[report] = link.reports[report - 1] if report else snr
        target = link.guesses[report]
        source = link.guesses[report - 1] if report else fields
        for index, parent in enumerate(parents):
            target[index], target[PARTICLES + index] = source[parent], source[PARTICLES + parent]


@compiled_in_place
def _sample_snrs(link: np.record, asked: int | np.int64, scratch: Scratch) -> None:
    """Fill the start of `scratch.fields` with SNRs in the slot of row `asked` of the factor."""
    noise, _, factor, means, fields, _, _ = scratch
    _particle_means(link, factor[asked], means)
    for block in range(_PARTS * _DRAWS):
        target, source = fields[block * PARTICLES :], means[block // _DRAWS * PARTICLES :]
        for index in range(PARTICLES):
            target[index] = source[index]
    for column in range(REPORTS_KEPT, asked + 1):
        weight, numbers = np.float32(factor[asked, column]), noise[column - REPORTS_KEPT]
        for index in range(_PARTS * _SAMPLES):
            fields[index] += weight * numbers[index]
    for index in range(_SAMPLES):
        fields[index] = fields[index] * fields[index] + fields[_SAMPLES + index] ** 2


@inlined
def _weigh(snrs: np.ndarray, needed: np.float32, outcome: np.float32, weights: np.ndarray) -> None:
    """A soft step with heavy tails, so that even a surprise favours the nearest samples."""
    one = np.float32(1)
    for index in range(_SAMPLES):
        excess = outcome * _SHARPNESS * (snrs[index] - needed) / (snrs[index] + needed)
        weights[index] *= one + excess / np.sqrt(one + excess * excess)


@inlined
def _effective_samples(weights: np.ndarray) -> float:
    total, squares = 0.0, 0.0
    for weight in weights:
        total += weight
        squares += weight * weight
    return total * total / squares


@inlined
def _tabulate(forecast: Forecast, row: int, user: int, scratch: Scratch) -> None:
    """Fill in the weighted share of the samples that reach each level."""
    chances, total = forecast.chances[row, user], 0.0
    per_neper = np.float32(10 / np.log(10) / forecast.bin_db)
    lowest = np.float32((forecast.reports_db[row, user] + forecast.lowest_db) / forecast.bin_db)
    for index in range(_SAMPLES):
        total += scratch.weights[index]
        place = per_neper * np.log(scratch.fields[index]) - lowest
        if place >= 0:
            chances[min(int(place), len(chances) - 1)] += scratch.weights[index]
    above = 0.0
    for level in range(len(chances) - 1, -1, -1):
        above += chances[level]
        chances[level] = above / total


@inlined
def _sample_now(model: FadingModel, link: np.record, age: int, scratch: Scratch) -> None:
    """Leave samples of this slot's SNR in `scratch.fields`, and their weights beside them."""
    times, size = scratch.times, np.int64(REPORTS_KEPT)
    for older in range(OUTCOMES_KEPT):
        if link.outcomes[older] and abs(correlation(model, link, older + 1)) > _USEFUL_CORRELATION:
            times[size] = age - 1 - older
            size += 1
    times[size] = age
    _condition(model, link, times, size + 1, scratch.factor)
    for index in range(_SAMPLES):
        scratch.weights[index] = 1
    for asked in range(REPORTS_KEPT, size):
        _sample_snrs(link, asked, scratch)
        older = age - 1 - times[asked]
        needed = np.float32(10 ** (link.needed_db[older] / 10))
        _weigh(scratch.fields, needed, np.float32(link.outcomes[older]), scratch.weights)
        if _effective_samples(scratch.weights) < _ENOUGH_SAMPLES:
            break
    _sample_snrs(link, size, scratch)


@compiled_in_place
def forecast_users(
    model: FadingModel,
    seen: Seen,
    last_slots: np.ndarray,
    links: np.ndarray,
    key: np.uint64,
    scratch: Scratch,
    forecast: Forecast,
) -> None:
    """Add what came after `last_slots` to the LINK records `links`, and fill in `forecast`."""
    n_shown, period = seen.reports_db.shape[2], model.period_slots
    for row in range(len(links)):
        age = seen.report_ages[row]
        newest = (seen.slots[row] - age) // period
        n_new = min(n_shown, newest - (last_slots[row] - model.delay_slots) // period)
        for user in range(links.shape[1]):
            link, n_slots = links[row, user], max(0, seen.slots[row] - last_slots[row])
            for older in range((n_new if link.n_reports else n_shown) - 1, -1, -1):
                snr = 10 ** (seen.reports_db[row, user, older] / 10)
                _add_report(model, link, snr, key, newest - older, scratch)
            shift_in(link.outcomes, seen.outcomes[row, user], n_slots)
            shift_in(link.needed_db, seen.needed_db[row, user], n_slots)
            _sample_now(model, link, age, scratch)
            _tabulate(forecast, row, user, scratch)
