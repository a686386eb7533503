"""One file, split into each user's samples in order of time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noma_gym.support import InputError
from noma_gym.traces import names
from noma_gym.traces.formats import Series
from noma_gym.traces.guessing import columns, non_channels, units, users
from noma_gym.traces.guessing.producers import find_producer
from noma_gym.traces.guessing.selection import select_table
from noma_gym.traces.guessing.times import Clock
from noma_gym.traces.keywords import Options


@dataclass(frozen=True)
class UserLog:
    """One user's samples, one for each distinct time."""

    path: Path
    label: str | None  # None when the file holds one user and does not name them.
    column: str
    unit: str
    ticks: NDArray[np.float64]  # Strictly rising: seconds, or else slot or row numbers.
    in_seconds: bool
    values: NDArray[np.float64]  # In `unit`; NaN where missing or implausible.
    n_implausible: int
    n_repeats: int  # Samples that were averaged with an earlier one of the same time.
    n_conflicts: int  # Times whose samples differed.


def find_user_logs(
    path: Path, series: list[Series], options: Options, notes: list[str]
) -> list[UserLog]:
    table, options = select_table(series, options, notes)
    if table.empty:
        raise InputError("the table has no rows; give a file that holds samples")
    table = users.downlink_rows(table, notes)
    producer = find_producer(table)
    is_producers_clock = not options.time_unit and names.key(options.time or "time") == "time"
    if producer and producer.time_unit and is_producers_clock:
        options = replace(options, time_unit=producer.time_unit)
        notes.append(f"The header is {producer.name}'s, whose time is in {producer.time_unit}.")
    clock, taken = columns.find_clock(table, options, notes)
    user = columns.find_user_column(table, options)
    taken = [*taken, user] if user else taken
    found = columns.find_value_columns(table, options, taken, notes, has_users=bool(user))
    users.refuse_too_many_users(len(found))
    non_channels.check_counters(table[found], clock, options, notes)
    unit = units.find_unit(table[found], producer, options, notes)
    if clock and (n_untimed := np.isnan(clock.ticks).sum()):
        notes.append(f"Left out {n_untimed:,} rows without a time.")
    rows_by_user: dict[str | None, users.Rows] = {None: slice(None)}
    if user:
        rows_by_user = users.split_by_user(table, user, notes)
        if not (options.user or options.align or names.surely_names_users(user)):
            users.refuse_users_who_take_turns(rows_by_user, user, clock, len(table))
    logs = []
    for column in found:
        values, implausible = units.read_values(table, column, unit, options, notes)
        for label, rows in rows_by_user.items():
            name = column if len(found) > 1 else label
            logs.append(_user_log(path, name, column, unit, clock, rows, values, implausible))
    logs = [log for log in logs if len(log.ticks)]
    if not logs:
        raise InputError("no row has both a user and a time; check `user` and `time`")
    _check_repeats(logs, table, user, options, notes)
    by_name = {f"user {r.label!r}" if user else f"column {r.column!r}": r.values for r in logs}
    non_channels.check_steady_users(by_name, table.drop(columns=taken), unit, options, notes)
    return logs


def _user_log(
    path: Path,
    label: str | None,
    column: str,
    unit: str,
    clock: Clock | None,
    rows: users.Rows,
    values: NDArray[np.float64],
    implausible: NDArray[np.bool_],
) -> UserLog:
    values, implausible = values[rows], implausible[rows]
    ticks = clock.ticks[rows] if clock else np.arange(len(values), dtype=np.float64)
    n_timed, n_conflicts = np.isfinite(ticks).sum(), 0
    if not (np.diff(ticks) > 0).all() or np.isnan(ticks[0]):
        ticks, values, implausible, n_conflicts = _merge_repeats(ticks, values, implausible)
    in_seconds = bool(clock and clock.in_seconds)
    counts = implausible.sum(), n_timed - len(ticks), n_conflicts
    return UserLog(path, label, column, unit, ticks, in_seconds, values, *counts)


def _check_repeats(
    logs: list[UserLog], table: pd.DataFrame, user: str | None, options: Options, notes: list[str]
) -> None:
    n_conflicts = sum(log.n_conflicts for log in logs)
    if 2 * n_conflicts > sum(len(log.ticks) for log in logs) and options.user is None:
        raise InputError(
            "most times have several different values, as if users were mixed; set `user` to the "
            f"column that tells them apart, among {names.listing(table)}; or set `user` to "
            f"{user or 'none'!r} to average them, or `time` to 'none' to keep every row"
        )
    if n_repeats := sum(log.n_repeats for log in logs):
        averaged = f"; values differed at {n_conflicts:,} times" if n_conflicts else ""
        notes.append(f"Averaged in {n_repeats:,} samples that repeat a time{averaged}.")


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
