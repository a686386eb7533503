"""What the rest of a window may look like, judged from the performance values seen so far.

A forecast is a sample of slots, spread evenly over the rest of the window. For each virtual user,
the slot that lies h slots ahead has the value

    mean + c0(h) (present - mean) + c1(h) slope + c2(h) bend + c3(h) (a past value - mean).

When slots are independent, c3 is 1 and the others are 0. Under slow fading, c0 to c2 give the best
linear prediction for Clarke's model, whose power has the autocorrelation J0(2 pi f_D t)^2, and c3
is the size of its error.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import j0, j1

from noma_gym.numerics import compiled_in_place, inlined

# Rows of the memory after the thresholds. The past slots fill the rows from HISTORY on.
TOTALS, MEANS, PRESENT, LAST, BEFORE_LAST, HISTORY = range(1, 7)
# Entries of the row TOTALS.
SLOTS_SEEN, SLOTS_KEPT, SPREAD, VARIANCE, SQUARED_CHANGE, KEEP_AT, SOLVE_AT = range(N_TOTALS := 7)

MEASURED = -1.0  # in place of a coherence time that the scenario does not state
COHERENCE_CYCLES = 0.15  # of the Doppler frequency, in one coherence time
MIN_CORRELATED_SAMPLES = 32
_COHERENCE_RADIANS = 2 * math.pi * COHERENCE_CYCLES
_POINTS_PER_RADIAN, _MAX_RADIANS = 32, 32
_KEPT_PER_COHERENCE = 4
_MEAN_MEMORY = 8  # the means forget after this many lengths of the history

# Tuned on validation seeds. Each pair is for independent slots and for slow fading.
_PRIOR_SLOTS = (0.15, 0.9)  # the weight of the average virtual user of the same size in a mean
_SHRINK_WHEN_NEW = (0.55, 1.5)
_SHRINK_NEAR_DEADLINE = (0.55, 0.95)
_MAX_SLOPE, _MAX_BEND, _BEND_TO_MEAN = 3.0, 1.0, 0.6  # the limits are in units of the spread


class Forecast(NamedTuple):
    """The constants and the work space of `fill`. It carries nothing from slot to slot."""

    coherence_slots: float  # 1 for independent slots, or MEASURED
    lowest: float
    highest: np.ndarray  # (m,) the largest value that each virtual user can have
    predictor: np.ndarray  # (4, phases) c0 to c3
    values: np.ndarray  # (m, 1 + samples) the present slot, and then the forecast
    factors: np.ndarray  # (4, samples) c0 to c3 for each sample
    rows: np.ndarray  # (samples,) where in the memory each sample finds its past slot
    by_size: np.ndarray  # (2, largest set + 1) the sum and the number of the means


def new_forecast(
    coherence_slots: float, lowest: float, highest: np.ndarray, width: int, history_slots: int
) -> Forecast:
    phase = np.maximum(np.arange(_POINTS_PER_RADIAN * _MAX_RADIANS + 2) / _POINTS_PER_RADIAN, 1e-9)
    field, fall = j0(phase), j1(phase)
    level, slope = field**2, 2 * field * fall
    bend = (2 * fall**2 + 2 * field * fall / phase - level) / 1.25  # 1.25 is the bend's variance
    error = np.sqrt(np.maximum(0, 1 - level**2 - slope**2 - 1.25 * bend**2))
    samples = max(history_slots, MIN_CORRELATED_SAMPLES)
    return Forecast(
        float(coherence_slots),
        float(lowest),
        highest.astype(np.float64),
        np.array([level, slope, bend, error]).round(5),  # last bits vary between machines
        np.zeros((len(highest), 1 + samples), np.float32),
        np.zeros((4, samples)),
        np.zeros(samples, np.uint32),
        np.zeros((2, width + 1)),
    )


@inlined
def coherence_slots(forecast: Forecast, totals: np.ndarray) -> float:
    """How many slots in a row are worth one independent slot."""
    if forecast.coherence_slots != MEASURED:
        return forecast.coherence_slots
    if totals[SQUARED_CHANGE] == 0:
        return 1.0
    return max(1.0, _COHERENCE_RADIANS * math.sqrt(totals[VARIANCE] / totals[SQUARED_CHANGE]))


@inlined
def blend(tuned: tuple[float, float], coherence: float) -> float:
    """Move from the constant for independent slots to the one for slow fading."""
    return tuned[1] + (tuned[0] - tuned[1]) / coherence


@compiled_in_place
def remember(forecast: Forecast, memory: np.ndarray, observed: np.ndarray, scale: float) -> None:
    """Add a slot to the running means, and a few slots of each coherence time to the history."""
    totals, capacity, m = memory[TOTALS], len(memory) - HISTORY, len(observed)
    stride = max(1, int(coherence_slots(forecast, totals) / _KEPT_PER_COHERENCE))
    totals[SLOTS_SEEN] += 1
    weight = 1 / min(totals[SLOTS_SEEN], _MEAN_MEMORY * capacity * stride)
    average, deviation, change = 0.0, 0.0, 0.0
    for group in range(m):
        value = scale * observed[group]
        if totals[SLOTS_SEEN] == 1:
            memory[LAST, group] = memory[PRESENT, group] = value
        memory[BEFORE_LAST, group] = memory[LAST, group]
        memory[LAST, group], memory[PRESENT, group] = memory[PRESENT, group], value
        surprise = value - memory[MEANS, group]
        memory[MEANS, group] += weight * surprise
        deviation += surprise * (value - memory[MEANS, group])
        change += (value - memory[LAST, group]) ** 2
        average += value / m
    spread = 0.0
    for group in range(m):
        spread += (memory[PRESENT, group] - average) ** 2
    totals[SPREAD] += weight * (math.sqrt(spread / m) - totals[SPREAD])
    totals[VARIANCE] += weight * (deviation - totals[VARIANCE])
    totals[SQUARED_CHANGE] += weight * (change - totals[SQUARED_CHANGE])
    if totals[SLOTS_SEEN] >= totals[KEEP_AT]:
        row = HISTORY + int(totals[SLOTS_KEPT]) % capacity
        for group in range(m):
            memory[row, group] = memory[PRESENT, group]
        totals[SLOTS_KEPT] += 1
        totals[KEEP_AT] = totals[SLOTS_SEEN] + stride


@inlined
def _limited(value: float, limit: float) -> float:
    """Capped rates have kinks and fades have cusps, where differences are far too large."""
    return value * limit / (limit + abs(value)) if value else 0.0


@inlined
def _place_samples(
    forecast: Forecast, n_samples: int, n_kept: int, slots_ahead: int, coherence: float
) -> None:
    for sample in range(n_samples):
        forecast.rows[sample] = HISTORY + sample * n_kept // n_samples
        lag = 1 + int((sample + 0.5) / n_samples * slots_ahead)
        place = lag * _COHERENCE_RADIANS / coherence * _POINTS_PER_RADIAN
        predictable = coherence > 1 and place < _POINTS_PER_RADIAN * _MAX_RADIANS
        for term in range(4):
            factor = 1.0 if term == 3 else 0.0
            if predictable:
                curve, point = forecast.predictor[term], int(place)
                factor = curve[point] + (place - point) * (curve[point + 1] - curve[point])
            forecast.factors[term, sample] = factor


@compiled_in_place
def fill(forecast: Forecast, memory: np.ndarray, sizes: np.ndarray, slots_left: int) -> int:
    """Write the present slot and the forecast to `forecast.values`; return the samples made."""
    totals, by_size = memory[TOTALS], forecast.by_size
    coherence = coherence_slots(forecast, totals)
    n_kept = min(int(totals[SLOTS_KEPT]), len(memory) - HISTORY)
    n_samples = max(n_kept, MIN_CORRELATED_SAMPLES) if coherence > 1 else n_kept
    _place_samples(forecast, n_samples, n_kept, slots_left - 1, coherence)

    # A short sample promises more choice than a scheduler will get, so its scatter is shrunk.
    seen = 1 + (totals[SLOTS_SEEN] - 1) / coherence
    scatter = 1 / (
        1
        + blend(_SHRINK_WHEN_NEW, coherence) / math.sqrt(seen)
        + blend(_SHRINK_NEAR_DEADLINE, coherence) / math.sqrt(max(1.0, slots_left / coherence))
    )
    prior_weight = 1 / (1 + seen / blend(_PRIOR_SLOTS, coherence))
    for size in range(by_size.shape[1]):
        by_size[0, size] = by_size[1, size] = 0
    for group in range(len(sizes)):
        by_size[0, sizes[group]] += memory[MEANS, group]
        by_size[1, sizes[group]] += 1

    per_radian, factors = coherence / _COHERENCE_RADIANS, forecast.factors
    for group in range(len(sizes)):
        mean, present = memory[MEANS, group], memory[PRESENT, group]
        mean += prior_weight * (by_size[0, sizes[group]] / by_size[1, sizes[group]] - mean)
        change = present - memory[LAST, group]
        change_before = memory[LAST, group] - memory[BEFORE_LAST, group]
        slope, bend = 0.0, 0.0
        if change * change_before > 0:  # otherwise it is a jump between held samples, or a turn
            slope = _limited(change * per_radian, _MAX_SLOPE * totals[SPREAD])
            bend = _limited((change - change_before) * per_radian**2, _MAX_BEND * totals[SPREAD])
        bend += _BEND_TO_MEAN * (present - mean)
        values, past_mean = forecast.values[group], 0.0
        for sample in range(n_samples):
            past = memory[forecast.rows[sample], group]
            values[1 + sample] = past
            past_mean += past
        past_mean /= n_samples
        values[0], lowest, highest = present, forecast.lowest, forecast.highest[group]
        ahead = values[1:]
        for sample in range(n_samples):
            value = mean + factors[0, sample] * (present - mean)
            value += factors[1, sample] * slope + factors[2, sample] * bend
            value += factors[3, sample] * scatter * (ahead[sample] - past_mean)
            ahead[sample] = max(lowest, min(highest, value))
    return n_samples
