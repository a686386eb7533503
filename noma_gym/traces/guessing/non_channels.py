"""Columns that would pass for a user's channel, but hold something else."""

import numpy as np
import pandas as pd

from noma_gym.support import InputError
from noma_gym.traces import entries, names
from noma_gym.traces.entries import Floats
from noma_gym.traces.guessing.times import Clock
from noma_gym.traces.keywords import Reading

_ROWS_THAT_SHOW_A_PATTERN = 8


def refuse_unnamed_clock(table: pd.DataFrame) -> None:
    """In a table without a time column, one that only rises is probably that."""

    def rises(name: str) -> bool:
        try:
            return _rises(entries.numbers(table[name]))
        except InputError:
            return ":" in str(table[name].iloc[0])

    rising = [name for name in table if rises(name)]
    if 0 < len(rising) < table.shape[1]:
        raise InputError(
            f"column {rising[0]!r} only rises, like a time; set `time` to {rising[0]!r}, "
            "or to 'none' if it is a user's SNR"
        )


def refuse_unnamed_users(table: pd.DataFrame) -> None:
    """A column of a few whole numbers, beside columns of fractions, probably names the users."""
    has_fractions = any(table[name].dtype.kind == "f" and (table[name] % 1).any() for name in table)
    if len(table) < _ROWS_THAT_SHOW_A_PATTERN or not has_fractions:
        return
    for name, column in table.items():
        is_natural = column.dtype.kind == "i" and column.min() >= 0
        if is_natural and 1 < column.nunique() <= len(table) / 2:
            raise InputError(
                f"column {name!r} looks like users' numbers; set `user` to {name!r}, "
                "or to 'none' if it is a user's SNR"
            )


def check_counters(table: pd.DataFrame, clock: Clock | None, reading: Reading) -> None:
    """Refuse a second clock or a row count among the users, and note what only resembles one."""
    for name in table:
        if table.shape[1] == 1 or names.is_snr(name) or names.is_numbered_user(name):
            continue
        values = entries.numbers(table[name])
        steps = np.diff(values[np.isfinite(values)])
        is_long = len(steps) >= _ROWS_THAT_SHOW_A_PATTERN
        wraps = is_long and np.median(steps) > 0 and np.mean(steps == np.median(steps)) > 0.7
        if not (wraps or _rises(values)):
            continue
        is_certain = clock and is_long and ((steps == 1).all() or _follows(values, clock))
        if is_certain and not reading.column:
            others = names.listing(other for other in table if other != name)
            raise InputError(
                f"column {name!r} counts up like a time or a row number; "
                f"set `column` to those that are users, among {others}"
            )
        reading.note(f"Column {name!r} rises like a time or a counter, but was read as a user.")


def check_steady_users(
    values_by_name: dict[str, Floats], measurements: pd.DataFrame, unit: str, reading: Reading
) -> None:
    """A logger that cannot measure a field writes 0, or another constant, in every row."""
    zero = None if unit == "linear" else reading.offset_db or 0
    steady = []
    for name, values in values_by_name.items():
        usable = values[np.isfinite(values)]
        if len(usable) < 2 or usable.min() < usable.max() or reading.zeros == "measured":
            continue
        is_zero, is_long = usable[0] == zero, len(usable) >= _ROWS_THAT_SHOW_A_PATTERN
        # Where nothing else changes either, the file may be a steady channel made for a test.
        if is_zero and is_long and measurements.nunique().max() > len(values_by_name):
            raise InputError(
                f"{name} is 0 throughout, as if it was never measured; remove it, set `column` "
                "to what was measured, or set `zeros` to 'measured' if it really was steady"
            )
        if is_zero or is_long:
            steady.append(name)
    if steady:
        more = f" and {len(steady) - 3:,} more" if len(steady) > 3 else ""
        reading.note(f"The value of {', '.join(steady[:3])}{more} never changes. Was it measured?")


def _rises(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    is_even = len(steps) > 1 and np.allclose(steps, steps[0], atol=0)
    is_telling = len(steps) >= _ROWS_THAT_SHOW_A_PATTERN or is_even
    return bool(is_telling and (steps >= 0).all() and steps.any())


def _follows(values: Floats, clock: Clock) -> bool:
    """Whether the values stay within two steps of the clock, in seconds or in milliseconds."""
    step = np.nanmax(np.abs(np.diff(clock.ticks)), initial=0)
    return any(not (np.abs(values / scale - clock.ticks) > 2 * step).any() for scale in (1, 1e3))
