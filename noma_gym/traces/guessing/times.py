"""A table's clock, in seconds."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from noma_gym.support import InputError
from noma_gym.traces import entries, names
from noma_gym.traces.entries import Floats
from noma_gym.traces.keywords import NO_COLUMN, SECONDS_BY_UNIT, Reading

_UNIX_RANGE_S = (9e8, 4e9)  # The years 1998 to 2096.
_SERIAL_RANGES_D = ((36_526, 73_050), (730_486, 767_010))  # 2000 to 2099 in Excel and MATLAB.
_MAX_SERIAL_STEP_D = 1e-4  # Far shorter than a slot, were it in seconds.
_DAY_S = SECONDS_BY_UNIT["d"]
_NUMBER = re.compile(r"[-+]?[\d.,'\u2019\s]+(?:[eE][-+]?\d+)?\s*([mun]?s|sec|min)?")
_DOTTED_DATE = re.compile(r"\d{1,2}\.\d{1,2}\.(\d\d|\d{4})(\s.*)?|\d{4}\.\d\d?\.\d\d?(\s.*)?")
_ZONED = re.compile(
    rf"(:\d\d(?:[.,]\d+)?(?:\s?[AP]M)?(\s?[-+]\d\d:?\d\d)?)\s({entries.ZONE})(?=\s|$)"
)
# Hours ahead of UTC. CST, IST, BST and the like stand for several zones, so they are not here.
_HOURS_BY_ZONE = {
    **{"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "KST": 9},
}
_RESPELLINGS = (
    (r"[_ ](\d\d)[.-](\d\d)[.-](\d\d)(?!\d)", r" \1:\2:\3"),
    (r"(:\d\d:\d\d)[,:](\d+)", r"\1.\2"),
    (r"\s+", " "),
)


class Clock(NamedTuple):
    ticks: Floats  # NaN where a row has no time.
    in_seconds: bool  # False for a count of slots or rows.


def read_clock(column: pd.Series, reading: Reading) -> Clock:
    first = entries.first_with_digit(column)
    if not reading.time_format and re.match(r"\d+ days? \d", first):  # A pandas Timedelta.
        durations = pd.to_timedelta(column, errors="coerce")
        return Clock(durations.dt.total_seconds().to_numpy(np.float64), in_seconds=True)
    number = _NUMBER.fullmatch(first)
    is_compact_date = re.fullmatch(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d", first)
    is_date = first and (not number or is_compact_date or _DOTTED_DATE.fullmatch(first))
    if is_date or reading.time_format:
        return Clock(_dates_s(column, reading), in_seconds=True)
    suffix = (number[1] or "") if number else ""
    ticks = entries.numbers(column, suffix)
    ticks = np.where(np.isfinite(ticks), ticks, np.nan)
    if np.isnan(ticks).all():
        raise InputError(f"column {column.name!r} holds no times; set `time` to another, or 'none'")
    stated = names.time_unit(suffix) or names.time_unit(column.name)
    unit = reading.time_unit or stated or _unix_unit(ticks)
    if not unit and names.is_counter(column.name):
        return Clock(ticks, in_seconds=False)
    if not unit:
        unit, word = ("d", "days") if _are_serial_dates(ticks) else ("s", "seconds")
        reading.note(f"Took {column.name!r} to be in {word}; if it is not, set `time_unit`.")
    return Clock(ticks * SECONDS_BY_UNIT[unit], in_seconds=True)


def _unix_unit(ticks: Floats) -> str | None:
    """The unit in which these are recent Unix times, unless they count up from near zero."""
    low, middle = np.nanquantile(ticks, [0.1, 0.5], method="higher")
    earliest_s, latest_s = _UNIX_RANGE_S
    for unit in ("s", "ms", "us", "ns"):
        if earliest_s < middle * SECONDS_BY_UNIT[unit] < latest_s and low > 0.9 * middle:
            return unit
    return None


def _are_serial_dates(ticks: Floats) -> bool:
    if not any(low < np.nanmin(ticks) < np.nanmax(ticks) < high for low, high in _SERIAL_RANGES_D):
        return False
    return bool(np.nanmedian(np.diff(np.unique(ticks))) < _MAX_SERIAL_STEP_D)


def _dates_s(column: pd.Series, reading: Reading) -> Floats:
    codes, distinct = entries.distinct_texts(column)
    written = pd.Series(distinct, dtype=object)
    texts, zone_s = _without_zones(written, reading)
    for pattern, replacement in _RESPELLINGS:
        texts = texts.str.replace(pattern, replacement, regex=True)
    is_dated = texts.str.contains(r"\d").to_numpy(bool)
    if time_format := reading.time_format:
        # A format may describe the times as written, or be one that an error below has offered.
        formats, parsings = [time_format], [_parse(written, time_format)]
        if np.isnan(parsings[0][is_dated]).any():
            parsings = [np.fmax(parsings[0], _parse(texts, time_format) - zone_s)]
    else:
        if entries.is_time_of_day(column):
            texts = "1970-01-01 " + texts.str.replace(r"^(\d+:\d+\.\d+)$", r"00:\1", regex=True)
            texts = texts.where(written != "", "")
        formats = _possible_formats(entries.first_with_digit(texts))
        parsings = [_parse(texts, candidate) - zone_s for candidate in formats]
    complete = [seconds for seconds in parsings if not np.isnan(seconds[is_dated]).any()]
    if not complete:
        unread = is_dated & np.isnan(min(parsings, key=lambda seconds: np.isnan(seconds).sum()))
        raise InputError(
            f"cannot read the time {distinct[unread.argmax()][:40]!r} in column {column.name!r}; "
            f"correct it, set `time_format` (such as '%d/%m/%Y %H:%M:%S'), or set `time` to "
            f"{NO_COLUMN!r}"
        )
    # Within one day, the order of day and month changes no interval.
    if any(np.nanstd(other - complete[0]) > 1 for other in complete[1:]):
        raise InputError(
            f"dates such as {entries.first_with_digit(column)!r} may put the day or the month "
            f"first; set `time_format` to one of {names.listing(formats)}"
        )
    seconds = complete[0][codes]
    if entries.is_time_of_day(column):  # The clock may pass midnight.
        seconds[is_dated[codes]] = np.unwrap(seconds[is_dated[codes]], period=_DAY_S)
    return seconds


def _without_zones(texts: pd.Series, reading: Reading) -> tuple[pd.Series, Floats]:
    """The times without an abbreviation such as EST, and how many seconds it is ahead of UTC."""
    if not _ZONED.search(entries.first_with_digit(texts)):
        return texts, np.zeros(len(texts))
    parts = texts.str.extract(_ZONED)
    zones = parts[2].where(parts[1].isna())  # An offset in figures says it already.
    found = sorted(set(zones.dropna()))
    if not _HOURS_BY_ZONE.keys() >= set(found):
        if len(found) > 1:
            raise InputError(
                f"the times are in the zones {names.listing(found)}, whose difference is unknown; "
                "write offsets such as +01:00 in their place, or set `time` to 'none'"
            )
        reading.note(f"Took the zone {found[0]} as UTC, which matters only beside other zones.")
    hours = zones.map(_HOURS_BY_ZONE).to_numpy(np.float64)
    return texts.str.replace(_ZONED, r"\1", regex=True), 3600 * np.nan_to_num(hours)


def _possible_formats(example: str) -> list[str]:
    if re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:[-+\d:.Z]+)?", example):
        return ["ISO8601"]
    if short := re.match(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)\b(.*)", example):
        mark, year = short[1], "%Y" if len(short[2]) == 4 else "%y"
        rest = _guess_format(f"2000-01-01{short[3]}").removeprefix("%Y-%m-%d")
        return [mark.join([*order, year]) + rest for order in (("%d", "%m"), ("%m", "%d"))]
    return [_guess_format(example)]


def _guess_format(example: str) -> str:
    # pandas recognises the 12-hour clock only where it agrees with the 24-hour one.
    morning = re.sub(r"(?i)\d+(:[\d:.]+ ?)[ap]m", r"03\1AM", example)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return guess_datetime_format(morning) or "ISO8601"


def _parse(texts: pd.Series, time_format: str) -> Floats:
    """Unix seconds, or NaN where the text does not fit. Fractions of a second are optional."""
    whole = time_format.replace("%S.%f", "%S")
    seconds = np.full(len(texts), np.nan)
    for variant in dict.fromkeys([whole, whole.replace("%S", "%S.%f")]):
        try:
            dates = pd.to_datetime(texts, format=variant, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise InputError(f"`time_format` {time_format!r} is not valid: {error}") from error
        since_1970 = dates - pd.Timestamp("1970-01-01", tz="UTC")
        seconds = np.fmax(seconds, since_1970.dt.total_seconds().to_numpy(np.float64))
    return seconds
