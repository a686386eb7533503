"""Which columns hold the time, the user and the SNR."""

import difflib
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from noma_gym.support import InputError
from noma_gym.traces import entries, names
from noma_gym.traces.guessing import non_channels
from noma_gym.traces.guessing.times import Clock, read_clock
from noma_gym.traces.keywords import NO_COLUMN, SECONDS_BY_UNIT, Reading
from noma_gym.traces.separators import refuse_possible_thousands

_SPAN_AGREEMENT = 0.05
_USERS_THAT_NEED_AS_MANY_ROWS = 16


def find_clock(table: pd.DataFrame, reading: Reading) -> tuple[Clock | None, list[str]]:
    """The table's clock, and the columns that tell the time."""
    found = _asked_or_best(table, "time", reading.time, names.time_rank)
    if not found:
        return None, []
    dates = [name for name in table if names.key(name) == "date"]
    hours = [name for name in found if entries.is_time_of_day(table[name])]
    if len(dates) == len(hours) == 1 and dates != hours:
        joined = table[dates[0]].astype(str) + " " + table[hours[0]].astype(str)
        return read_clock(joined.rename(hours[0]), reading), dates + hours
    clock = clock_in(table, found[0], reading)
    for other in found[1:]:
        ticks = clock.ticks, read_clock(table[other], replace(reading, notes=[])).ticks
        spans = [np.nanmax(each) - np.nanmin(each) for each in ticks]
        if abs(spans[0] - spans[1]) > _SPAN_AGREEMENT * max(spans):
            raise InputError(f"set `time` to one of {names.listing(found)}, or to 'none'")
        reading.note(f"Took times from {found[0]!r}; {other!r} spans the same. `time` chooses.")
    return clock, found


def clock_in(table: pd.DataFrame, name: str, reading: Reading) -> Clock:
    first = entries.first_with_digit(table[name])
    unit = reading.time_unit or names.time_unit(first) or names.time_unit(name)
    is_fine = SECONDS_BY_UNIT[unit] < 1 if unit else names.is_counter(name)
    refuse_possible_thousands(table, name, is_often_large=is_fine)
    return read_clock(table[name], reading)


def find_user_column(table: pd.DataFrame, reading: Reading) -> str | None:
    found = _asked_or_best(table, "user", reading.user, names.user_rank)
    groupings = [entries.labels(table[name])[0] for name in found] if len(found) > 1 else []
    if any(not np.array_equal(groupings[0], other) for other in groupings[1:]):
        raise InputError(f"set `user` to one of {names.listing(found)}, or to 'none'")
    return found[0] if found else None


def find_value_columns(table: pd.DataFrame, taken: list[str], reading: Reading) -> list[str]:
    """Among those that are not `taken` by the time or the user."""
    free = [name for name in table if name not in taken]
    if not reading.column:
        return _recognise_values(table, free, reading)
    named = (name for asked in reading.column for name in matches(table, "column", asked))
    if not (found := [name for name in dict.fromkeys(named) if name in free]):
        raise InputError(f"`column` names the time or user; choose from {names.listing(free)}")
    return found


def _recognise_values(table: pd.DataFrame, free: list[str], reading: Reading) -> list[str]:
    snr = [name for name in free if names.is_snr(name)]
    if not snr and reading.offset_db is not None:
        snr = [name for name in free if names.is_gain(name)]
    if snr and not names.differ_only_in_numbers(snr):
        raise InputError(
            f"set `column` to one of {names.listing(snr)}, or to several if each is a user"
        )
    found = snr or [name for name in free if names.is_numbered_user(name)]
    if not found:
        found = _unexplained_numbers(table, free, reading)
        if reading.time is None and len(free) == table.shape[1]:
            non_channels.refuse_unnamed_clock(table[found])
        if reading.user is None:
            non_channels.refuse_unnamed_users(table[found])
    if len(found) > len(table):
        shape = f"{len(found):,} columns and only {len(table):,} rows look like users x samples"
        if len(found) > _USERS_THAT_NEED_AS_MANY_ROWS:
            raise InputError(f"{shape}; set `transpose`, or set `column` to '*' if each is a user")
        reading.note(f"{shape}, but each column was read as a user. See `transpose`.")
    return found


def _unexplained_numbers(table: pd.DataFrame, free: list[str], reading: Reading) -> list[str]:
    unexplained = [name for name in free if not (names.time_rank(name) or names.user_rank(name))]
    found = [name for name in unexplained if entries.holds_numbers(table[name])]
    if found == ["0"] and min(table.shape) > 1:  # Beside text, that may be the rows' numbers.
        found = [] if pd.Series(entries.numbers(table["0"])).diff().dropna().eq(1).all() else found
    if not found or not all(map(names.may_be_a_user, found)):
        raise InputError(
            f"no column is called SNR, SINR or CQI; set `column` to one of "
            f"{names.listing(free or table)}, or to several if each is a user"
        )
    if not names.differ_only_in_numbers(found):
        reading.note(f"Took each of {names.listing(found)} as a user. `column` chooses.")
    return found


def _asked_or_best(
    table: pd.DataFrame, option: str, asked: str | None, rank: Callable[[str], int]
) -> list[str]:
    if asked:
        return [] if asked.lower() == NO_COLUMN else matches(table, option, asked)
    ranks = {name: rank(name) for name in table if rank(name) and table[name].notna().any()}
    for name in filter(names.is_imsi, list(ranks)):
        if entries.is_blank(table[name], or_zero=True).all():  # The simulator had no core network.
            del ranks[name]
    return [name for name in ranks if ranks[name] == max(ranks.values())]


def matches(known: Collection[str], option: str, asked: str) -> list[str]:
    """The columns meant by a name, a name without its unit or index, or a pattern with *."""
    rules: list[Callable[[str], bool]] = [
        lambda name: name == asked,
        lambda name: names.fits_pattern(name, asked),
        lambda name: names.key(name) == names.key(asked),
        lambda name: names.key(name.replace("[", "(").partition("(")[0]) == names.key(asked),
    ]
    for rule in rules:
        found = list(filter(rule, known))
        if "*" not in asked and found and not names.differ_only_in_numbers(found):
            raise InputError(f"set `{option}` to one of {names.listing(found)}")
        if found:
            return found
    by_key = {names.key(name): name for name in known}
    nearest = [by_key[key] for key in difflib.get_close_matches(names.key(asked), by_key)]
    raise InputError(
        f"there is no column {asked!r}; set `{option}` to one of {names.listing(nearest or known)}"
    )
