"""The unit of the values, which of them are usable, and their conversion to dB."""

import numpy as np
import pandas as pd

from noma_gym.radio import CQI_THRESHOLDS_DB
from noma_gym.support import InputError
from noma_gym.traces import entries, names
from noma_gym.traces.entries import Floats, Marks
from noma_gym.traces.keywords import Reading
from noma_gym.traces.separators import refuse_possible_thousands

# Wider than any real link, and inside the markers that loggers use: -99, -128, 127, 255.
_PLAUSIBLE_RANGE = {"dB": (-80, 100), "linear": (1e-8, 1e10), "CQI": (0, len(CQI_THRESHOLDS_DB))}
# CQI 0 means "too weak for CQI 1", so it lies one step further down.
_DB_BY_CQI = (2 * CQI_THRESHOLDS_DB[0] - CQI_THRESHOLDS_DB[1], *CQI_THRESHOLDS_DB)
_MAX_MARKERS = 3
_NEAR_ZERO = 3
_PLACEHOLDER_EXCESS = 3
_MAX_TYPICAL_GAIN = 1e-3
_MAX_REAL_COEFFICIENT = 10
GAINS_ADVICE = (
    "look like channel gains, not SNRs; set `offset_db` to the transmit power over the noise "
    "power, in dB"
)


def find_unit(table: pd.DataFrame, producer: names.Producer | None, reading: Reading) -> str:
    """The unit of the table, which holds only the columns of values."""
    found = list(table)
    if any(entries.is_complex(table[name]) for name in found):
        if reading.unit not in (None, "linear"):
            raise InputError(f"complex values cannot be in {reading.unit}; set `unit` to 'linear'")
        scale = "; `offset_db` adds the transmit power over the noise" * (reading.offset_db is None)
        reading.note(f"Took each complex value h as the gain abs(h)^2{scale}.")
        return "linear"
    stated = {names.snr_unit(name) for name in found}
    if producer and list(map(names.key, found)) == [producer.snr_key]:
        stated = {producer.unit}
        reading.note(f"The header is {producer.name}'s, whose {found[0]!r} is {producer.unit}.")
    if len(stated - {None}) > 1:
        raise InputError(f"{names.listing(found)} differ in unit; set `column` to those of one")
    if reading.unit:
        for other in stated - {None, reading.unit}:
            reading.note(f"Read the values as {reading.unit}, though the header says {other}.")
        return reading.unit
    if None not in stated:
        return str(stated.pop())
    return _unit_of_values(table, reading)


def _unit_of_values(table: pd.DataFrame, reading: Reading) -> str:
    values = np.concatenate([entries.numbers(table[name], suffix="dB") for name in table])
    values = values[np.isfinite(values)]
    # Loggers mark a missing value of any unit as -1, -99 or the like, and real-valued channel
    # coefficients are negative too.
    negatives = values[(values < 0) & (values != -1)]
    if (negatives > _PLAUSIBLE_RANGE["dB"][0]).any() or len(np.unique(negatives)) > _MAX_MARKERS:
        if all(map(names.is_snr, table)) or np.abs(values).max() > _MAX_REAL_COEFFICIENT:
            reading.note("Took the values to be in dB, since some are negative.")
            return "dB"
    elif values.any() and values.min() >= 0 and np.median(values[values > 0]) < _MAX_TYPICAL_GAIN:
        reading.note("Took the values to be linear powers, since they are tiny and not negative.")
        return "linear"
    raise InputError(
        f"nothing says whether the values of {names.listing(table)} are in dB or linear; "
        "set `unit` to 'dB', 'linear' or 'CQI'"
    )


def read_values(
    table: pd.DataFrame, column: str, unit: str, reading: Reading
) -> tuple[Floats, Marks]:
    """The values with `offset_db` and with NaN for the unusable ones, and the implausible ones."""
    if unit == "linear":
        refuse_possible_thousands(table, column, is_often_large=False)
    written = entries.numbers(table[column], suffix="dB" if unit == "dB" else "")
    unmeasured = _unmeasured_zeros(table, written, unit, reading)
    if unmeasured.any():
        advice = "" if unit == "linear" or reading.zeros else "; `zeros` = 'measured' keeps them"
        reading.note(f"Took {unmeasured.sum():,} zeros in {column!r} as not measured{advice}.")
    values = _with_offset(written, unit, reading)
    low, high = _PLAUSIBLE_RANGE[unit]
    implausible = ((values < low) | (values > high)) & ~unmeasured
    if implausible.any():
        outliers = values[implausible]
        shifted = " with `offset_db`" if reading.offset_db else ""
        outside = (
            f"{len(outliers):,} values of {column!r}, such as {outliers[0]:g}{shifted}, lie "
            f"outside {low:g} to {high:g} ({unit})"
        )
        # A logger's markers take a few values; the wrong unit gives many.
        if len(np.unique(outliers)) > max(_MAX_MARKERS, 0.01 * len(values)):
            if unit != "CQI" and (0 if unit == "linear" else -np.inf) < np.median(outliers) < low:
                raise InputError(f"{outside}, and {GAINS_ADVICE}")
            raise InputError(f"{outside}; check `unit` and `column`, or empty those entries")
        reading.note(f"{outside} and were dropped.")
    return np.where(unmeasured | implausible, np.nan, values), implausible


def _with_offset(values: Floats, unit: str, reading: Reading) -> Floats:
    if not reading.offset_db:
        return values
    if unit == "CQI":
        raise InputError("`offset_db` applies to dB or linear values, not to CQI; leave it out")
    return values + reading.offset_db if unit == "dB" else values * 10 ** (reading.offset_db / 10)


def to_db(values: Floats, unit: str) -> Floats:
    if unit == "CQI":
        return np.interp(values, np.arange(len(_DB_BY_CQI)), _DB_BY_CQI)
    return 10 * np.log10(values) if unit == "linear" else values


def _unmeasured_zeros(table: pd.DataFrame, values: Floats, unit: str, reading: Reading) -> Marks:
    is_zero = values == 0
    if not is_zero.any() or unit == "linear" or reading.zeros == "missing":
        return is_zero
    if reading.zeros == "measured":
        return np.zeros_like(is_zero)
    return is_zero if _zeros_stand_out(values) else is_zero & _is_outage(table)


def _zeros_stand_out(values: Floats) -> bool:
    """Whether a column of fractions holds exact zeros far more often than any value near zero."""
    others = values[np.isfinite(values) & (values != 0)]
    if 2 * np.count_nonzero(others % 1) <= len(others):
        return False
    _, counts = np.unique(others[np.abs(others) <= _NEAR_ZERO], return_counts=True)
    return bool((values == 0).sum() >= _PLACEHOLDER_EXCESS * counts.max(initial=1))


def _is_outage(table: pd.DataFrame) -> Marks:
    """The rows that lack the serving cell, received power or attachment that others have."""
    is_outage = np.zeros(len(table), dtype=bool)
    for name in table:
        zero_means_absent = names.words(name)[:1] == ["rsrp"] or names.key(name) == "isattached"
        if zero_means_absent or names.is_cell(name):
            is_absent = entries.is_blank(table[name], or_zero=zero_means_absent)
            if not is_absent.all():
                is_outage |= is_absent
    return is_outage
