"""One file, split into each user's samples in order of time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noma_gym.support import InputError
from noma_gym.traces import columns, names, units, users
from noma_gym.traces.files import read_table
from noma_gym.traces.options import Options
from noma_gym.traces.producers import find_producer


@dataclass(frozen=True)
class Recording:
    """One user's samples, one for each distinct time."""

    path: Path
    label: str | None  # None when the file holds one user and does not name them.
    column: str
    unit: str
    ticks: NDArray[np.float64]  # Strictly rising: seconds, or else slot or row numbers.
    in_seconds: bool
    values: NDArray[np.float64]  # In `unit`; NaN where missing or implausible.
    n_implausible: int


def read_recordings(path: Path, options: Options, notes: list[str]) -> list[Recording]:
    table = read_table(path, options, notes)
    if table.empty:
        raise InputError("the table has no rows; give a file that holds samples")
    columns.refuse_repeated_names(table)
    table = users.downlink_rows(table, notes)
    producer = find_producer(table)
    if producer and not options.time_unit and names.key(options.time or "time") == "time":
        options = replace(options, time_unit=producer.time_unit)
        notes.append(f"The header is {producer.name}'s, whose time is in {producer.time_unit}.")
    clock, taken = columns.find_clock(table, options, notes)
    user = columns.find_user_column(table, options)
    taken = [*taken, user] if user else taken
    found = columns.find_value_columns(table, options, taken, notes, has_users=bool(user))
    users.refuse_too_many_users(len(found))
    unit = units.find_unit(found, producer, options, notes)
    if clock and (n_untimed := np.isnan(clock.ticks).sum()):
        notes.append(f"Left out {n_untimed:,} rows without a time.")
    rows_by_user: dict[str | None, users.Rows] = {None: slice(None)}
    if user:
        rows_by_user = users.split_by_user(table, user, notes)
        if not (options.user or options.align or names.surely_names_users(user)):
            users.refuse_users_who_take_turns(rows_by_user, user, clock, len(table))
    recordings, n_repeats, n_conflicts = [], 0, 0
    for column in found:
        all_values, all_implausible = units.read_values(table, column, unit, options, notes)
        for label, rows in rows_by_user.items():
            values, implausible = all_values[rows], all_implausible[rows]
            ticks = clock.ticks[rows] if clock else np.arange(len(values), dtype=np.float64)
            if not (np.diff(ticks) > 0).all() or np.isnan(ticks[0]):
                n_repeats += np.isfinite(ticks).sum()
                ticks, values, implausible, conflicts = _merge_repeats(ticks, values, implausible)
                n_repeats -= len(ticks)
                n_conflicts += conflicts
            if not len(ticks):
                continue
            name = column if len(found) > 1 else label
            in_seconds = bool(clock and clock.in_seconds)
            recordings.append(
                Recording(path, name, column, unit, ticks, in_seconds, values, implausible.sum())
            )
    if 2 * n_conflicts > sum(len(r.ticks) for r in recordings) and options.user is None:
        raise InputError(
            "most times have several different values, as if users were mixed; set `user` to the "
            f"column that tells them apart, among {names.listing(table)}; or set `user` to "
            f"{user or 'none'!r} to average them, or `time` to 'none' to keep every row"
        )
    if n_repeats:
        averaged = f"; values differed at {n_conflicts:,} times" if n_conflicts else ""
        notes.append(f"Averaged in {n_repeats:,} samples that repeat a time{averaged}.")
    if not recordings:
        raise InputError("no row has both a user and a time; check `user` and `time`")
    return recordings


def _merge_repeats(
    ticks: NDArray[np.float64], values: NDArray[np.float64], implausible: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_], int]:
    """Sort by time and average at each time. Also counts the times whose values differ."""
    groups = pd.DataFrame({"value": values, "implausible": implausible}).groupby(ticks)
    mean = groups["value"].mean()
    low, high = groups["value"].min(), groups["value"].max()
    return (
        mean.index.to_numpy(np.float64),
        mean.where(low < high, low).to_numpy(np.float64),
        (groups["implausible"].any() & mean.isna()).to_numpy(bool),
        int((low < high).sum()),
    )
