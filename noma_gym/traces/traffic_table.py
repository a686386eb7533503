"""From tables of packets to rows of (seconds, user, bits). No unit is guessed."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from noma_gym.support import InputError
from noma_gym.traces import entries, guessing, names
from noma_gym.traces.entries import Floats
from noma_gym.traces.formats import read_file
from noma_gym.traces.keywords import BITS_BY_UNIT, NO_COLUMN, Reading
from noma_gym.traces.separators import refuse_possible_thousands

_is_size = names.has_word(r"(packet|pkt|frame|burst)?(size|length|len|bits?|bytes?)")
_has_prefix = names.has_word(r"[kmg]i?(b|bits?|bytes?)?|kilo|mega|per|rate")
_GAP = re.compile(r"next|gap|delta|^iat|interarrival|interval|prev")
_is_address = names.has_word(r"flow(id)?|stream(id)?|dst|dest(ination)?|receiver|rx")
_is_direction = names.has_word(r"dir|direction|uplink|downlink|uldl|dlul")
# The entries by which logs mark the two ends of a link, or its two directions.
_SIDES = (
    re.compile(r"tx|[st+]|sen[dt]|transmit(ted)?|out|ul|up(link)?"),
    re.compile(r"rx|r|recv|received?|in|dl|down(link)?"),
)
_UNSORTED = 0.1  # of a user's times; a log of arrivals seldom goes back more often
_SIGN_ADVICE = "if the sign gives the direction, set `sign` to 'negative' or 'positive'; or else "


def read_packets(paths: Sequence[Path], reading: Reading) -> np.ndarray:
    """Each file starts at its own first packet, and all end with the shortest."""
    clocks = [f"`{name}`" for name in ("time", "gap", "rate_hz") if getattr(reading, name)]
    if len(clocks) > 1:
        raise InputError(f"{' and '.join(clocks)} each give the packets' times; keep one")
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


def _read_file(path: Path, reading: Reading) -> np.ndarray:
    contents = read_file(path, reading, by_position=True)
    columns = contents.arrays
    if isinstance(columns, list) or not all(isinstance(c, pd.Series) for c in columns.values()):
        raise InputError("packets are read from text tables; save them as CSV")
    whole = pd.DataFrame(columns, copy=False)
    size = _column(whole, "size", reading.size, _is_size)
    table = _picked_rows(whole, size, reading)
    bits = _bits(table, size, reading)
    user = _user_column(table, reading)
    users = _users(table, user, reading)
    time, is_gap = _time_column(table, reading)
    used = [name for name in (size, user, time) if name] + guessing.columns_of_where(whole, reading)
    contents.refuse_repeated(used)
    if time and not is_gap:
        seconds = _arrival_times_s(table, time, users, reading)
    else:  # The rows that were not picked take their time too.
        seconds = _summed_gaps_s(whole, time, user, reading)[table.index]
    _note_both_sides(table.drop(columns=used), reading)
    is_named = np.isfinite(users)
    if not bits[is_named].any():
        raise InputError("every size is 0, or no row names a user; check `size` and `user`")
    if not bits.all():
        reading.note(f"Left out {np.sum(bits == 0):,} packets of size 0.")
    return np.column_stack([seconds - seconds[is_named].min(), users, bits])[is_named & (bits > 0)]


def _column(
    table: pd.DataFrame, option: str, chosen: str | None, fits: Callable[[str], object]
) -> str:
    found = guessing.matches(table, option, chosen) if chosen else list(filter(fits, table))
    if len(found) != 1:
        steady = ", or `rate_hz` if the packets come at a steady rate" * (option == "time")
        raise InputError(
            f"the {option} column is unclear; "
            f"set `{option}` to one of {names.listing(table)}{steady}"
        )
    return found[0]


def _refuse_rows(column: pd.Series, is_bad: np.ndarray, advice: str = "") -> None:
    for row, entry in column[is_bad].head(1).items():
        held = "no value" if pd.isna(entry) else f"{str(entry)!r:.40}"
        raise InputError(
            f"packet {row + 1:,} has {held} in column {column.name!r}; "
            f"{advice}correct or remove that row"
        )


def _picked_rows(whole: pd.DataFrame, size: str, reading: Reading) -> pd.DataFrame:
    """Those that `where` and `sign` ask for."""
    if (guessing.BEST,) in reading.where.values():
        raise InputError(f"{guessing.BEST!r} picks a channel; set `where` to an entry, or to '*'")
    refuse_possible_thousands(whole, size, is_often_large=True)
    table = guessing.pick_rows(whole, reading)[0]
    sizes = entries.numbers(table[size])
    _refuse_rows(table[size], ~np.isfinite(sizes))
    if not reading.sign:
        _refuse_rows(table[size], sizes < 0, _SIGN_ADVICE)
        return table
    is_picked = sizes < 0 if reading.sign == "negative" else sizes > 0
    if not is_picked.any():
        raise InputError(f"no size in column {size!r} is {reading.sign}; change or drop `sign`")
    return table[is_picked]


def _bits(table: pd.DataFrame, size: str, reading: Reading) -> Floats:
    words = names.words(size)
    stated = [unit for unit in BITS_BY_UNIT if unit in words or unit[:-1] in words]
    if not reading.size_unit and (len(stated) != 1 or _has_prefix(size)):
        raise InputError(f"{size!r} gives no unit; set `size_unit` to 'bits' or 'bytes'")
    sizes = np.abs(entries.numbers(table[size]))
    if (sizes % 1).any():
        raise InputError(
            f"column {size!r} has sizes that are not whole, such as "
            f"{sizes[(sizes % 1).argmax()]:g}; save them as bits or bytes, "
            "or set `thousands` if the mark stands for thousands"
        )
    return sizes * BITS_BY_UNIT[reading.size_unit or stated[0]]


def _user_column(table: pd.DataFrame, reading: Reading) -> str | None:
    """Unlike an SNR log, a table of packets has nothing that would show users to be mixed."""
    user = guessing.find_user_column(table, reading)
    is_unsure = names.user_rank(user) < 2 if user else any(map(_is_address, table))
    if is_unsure and not reading.user:
        raise InputError(f"set `user` to one of {names.listing(table)}, or to {NO_COLUMN!r}")
    if user:
        _refuse_rows(table[user], entries.is_blank(table[user], or_zero=False))
    elif not reading.user and (empty := next(filter(names.user_rank, table), None)):
        reading.note(f"Column {empty!r} names no user, so all packets count as one user's.")
    return user


def _users(table: pd.DataFrame, user: str | None, reading: Reading) -> Floats:
    """The number of each row's user, or NaN if it has none."""
    numbers = np.full(len(table), np.nan)
    for number, own in enumerate(guessing.split_by_user(table, user, reading).values()):
        numbers[own] = number
    return numbers


def _may_be_gaps(name: str) -> InputError:
    return InputError(f"{name!r} may hold gaps; name it as `gap`, or as `time`")


def _time_column(table: pd.DataFrame, reading: Reading) -> tuple[str | None, bool]:
    """Its name, and whether it holds the time until the user's next packet."""
    if reading.rate_hz:
        return None, False
    if reading.gap:
        return _column(table, "gap", reading.gap, names.time_rank), True
    name = _column(table, "time", reading.time, names.time_rank)
    is_gap = not reading.time and bool(_GAP.search(names.key(name)))
    if is_gap and "next" not in names.key(name):
        raise _may_be_gaps(name)
    return name, is_gap


def _seconds(table: pd.DataFrame, name: str, reading: Reading, least: float) -> Floats:
    guesses: list[str] = []
    clock = guessing.clock_in(table, name, replace(reading, notes=guesses))
    if not clock.in_seconds or any("`time_unit`" in guess for guess in guesses):
        raise InputError(f"{name!r} gives no unit; set `time_unit`, such as 's' or 'ms'")
    _refuse_rows(table[name], ~(clock.ticks >= least))
    return clock.ticks


def _arrival_times_s(table: pd.DataFrame, name: str, users: Floats, reading: Reading) -> Floats:
    seconds = _seconds(table, name, reading, -np.inf)
    if not reading.time and (pd.Series(seconds).groupby(users).diff() < 0).mean() > _UNSORTED:
        raise _may_be_gaps(name)
    return seconds


def _summed_gaps_s(
    table: pd.DataFrame, gap: str | None, user: str | None, reading: Reading
) -> Floats:
    """Each user starts at 0. With no column of gaps, its packets come at `rate_hz`."""
    gaps = _seconds(table, gap, reading, 0) if gap else np.ones(len(table))
    users = _users(table, user, replace(reading, notes=[]))
    return (pd.Series(gaps).groupby(users).cumsum().to_numpy() - gaps) / (reading.rate_hz or 1)


def _note_both_sides(unused: pd.DataFrame, reading: Reading) -> None:
    for name, column in unused.items():
        if pd.api.types.is_numeric_dtype(column) and not _is_direction(name):
            continue
        labels = {names.identity(label): label for label in entries.labels(column)[1] if label}
        has_both = all(any(map(side.fullmatch, labels)) for side in _SIDES)
        if has_both or (_is_direction(name) and len(labels) == 2):
            reading.note(
                f"Packets of both values of {name!r} count, so any that is logged at both ends "
                f"counts twice. To keep one of {names.listing(labels.values())}, set `where` as "
                f"in {f'{name}={next(iter(labels.values()))}'!r}; {f'{name}=*'!r} keeps all."
            )
