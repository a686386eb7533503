"""From tables of packets to rows of (seconds, user, bits). No unit is guessed."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from noma_gym.support import InputError
from noma_gym.traces import entries, names
from noma_gym.traces.formats import read_file
from noma_gym.traces.guessing import matches, read_clock
from noma_gym.traces.keywords import BITS_BY_UNIT, NO_COLUMN, Reading

_is_size = names.has_word(r"(packet|pkt|frame|burst)?(size|length|len|bits?|bytes?)")
_has_prefix = names.has_word(r"[kmg]i?(b|bits?|bytes?)?|kilo|mega|per|rate")
_GAP = re.compile(r"next|gap|delta|^iat|interarrival|interval|prev")
_is_address = names.has_word(r"flow(id)?|stream(id)?|dst|dest(ination)?|receiver|rx")
_is_direction = names.has_word(r"dir|direction|uplink|downlink|uldl|dlul")
_UNSORTED = 0.1  # of a user's times; a log of arrivals seldom goes back more often


def _column(
    table: pd.DataFrame, option: str, chosen: str | None, fits: Callable[[str], object]
) -> pd.Series:
    found = matches(table, option, chosen) if chosen else list(filter(fits, table))
    if len(found) != 1:
        raise InputError(
            f"the {option} column is unclear; set `{option}` to one of {names.listing(table)}"
        )
    return table[found[0]]


def _complete(values: np.ndarray, column: pd.Series, least: float) -> np.ndarray:
    for row in np.flatnonzero(~(np.isfinite(values) & (values >= least)))[:1]:
        raise InputError(
            f"packet {row + 1:,} has {str(column.iloc[row])!r:.40} in column {column.name!r}; "
            "correct or remove that row"
        )
    return values


def _bits(table: pd.DataFrame, reading: Reading) -> np.ndarray:
    column = _column(table, "size", reading.size, _is_size)
    words = names.words(column.name)
    stated = [unit for unit in BITS_BY_UNIT if unit in words or unit[:-1] in words]
    if not reading.size_unit and (len(stated) != 1 or _has_prefix(column.name)):
        raise InputError(f"{column.name!r} gives no unit; set `size_unit` to 'bits' or 'bytes'")
    sizes = _complete(entries.numbers(column), column, 0)
    if (sizes % 1).any():
        raise InputError(
            f"column {column.name!r} has sizes that are not whole, such as "
            f"{sizes[(sizes % 1).argmax()]:g}; save them as bits or bytes, without separators"
        )
    return sizes * BITS_BY_UNIT[reading.size_unit or stated[0]]


def _users(table: pd.DataFrame, chosen: str | None) -> np.ndarray | int:
    def fits(name: str) -> bool:
        return names.user_rank(name) > 1

    unsure = (name for name in table if names.user_rank(name) or _is_address(name))
    if chosen == NO_COLUMN or not (chosen or any(unsure)):
        return 0
    if not (chosen or any(map(fits, table))):
        raise InputError(f"set `user` to one of {names.listing(table)}, or to {NO_COLUMN!r}")
    column = _column(table, "user", chosen, fits)
    codes, labels = entries.labels(column)
    order = {label: n for n, label in enumerate(sorted(labels, key=names.natural_order))}
    numbers = np.array([order[label] if label else np.nan for label in labels])
    return _complete(numbers[codes], column, 0)


def _times_s(table: pd.DataFrame, reading: Reading, users: np.ndarray) -> np.ndarray:
    if reading.time is not None and reading.gap is not None:
        raise InputError("`time` and `gap` each give the packets' times; keep one")
    is_gap = reading.gap is not None
    column = _column(
        table, "gap" if is_gap else "time", reading.gap or reading.time, names.time_rank
    )
    may_be_gaps = InputError(f"{column.name!r} may hold gaps; name it as `gap`, or as `time`")
    if reading.time is None and not is_gap and _GAP.search(names.key(column.name)):
        if "next" not in names.key(column.name):
            raise may_be_gaps
        is_gap = True
    guesses: list[str] = []
    clock = read_clock(column, replace(reading, notes=guesses))
    if not clock.in_seconds or any("`time_unit`" in guess for guess in guesses):
        raise InputError(f"{column.name!r} gives no unit; set `time_unit`, such as 's' or 'ms'")
    seconds = _complete(clock.ticks, column, 0 if is_gap else -np.inf)
    if is_gap:
        return pd.Series(seconds).groupby(users).cumsum().to_numpy() - seconds
    if reading.time is None and (pd.Series(seconds).groupby(users).diff() < 0).mean() > _UNSORTED:
        raise may_be_gaps
    return seconds - seconds.min()


def _read_file(path: Path, reading: Reading) -> np.ndarray:
    columns = read_file(path, reading.notes, by_position=True)
    if isinstance(columns, list) or not all(isinstance(c, pd.Series) for c in columns.values()):
        raise InputError("packets are read from text tables; save them as CSV")
    table = pd.DataFrame(columns, copy=False)
    bits = _bits(table, reading)
    users = np.zeros(len(bits)) + _users(table, reading.user)
    rows = np.column_stack([_times_s(table, reading, users), users, bits])
    if not bits.any():
        raise InputError("every size is 0; check `size`")
    if not bits.all():
        reading.note(f"Left out {np.sum(bits == 0):,} packets of size 0.")
    for name in filter(_is_direction, table):
        if table[name].nunique() == 2:
            reading.note(f"Packets of both values of {name!r} count; to use one, remove the rest.")
    return rows[bits > 0]


def read_packets(paths: Sequence[Path], reading: Reading) -> np.ndarray:
    """Each file starts at its own first packet, and all end with the shortest."""
    tables, n_users = [], 0
    for path in paths:
        of_file = replace(reading, notes=[])
        try:
            rows = _read_file(path, of_file)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        for note in of_file.notes:
            warnings.warn(f"{path.name}: {note}", stacklevel=3)
        rows[:, 1] += n_users
        tables.append(rows)
        n_users = rows[:, 1].max() + 1
    rows = np.concatenate(tables)
    return rows[rows[:, 0] <= min(each[:, 0].max() for each in tables)]
