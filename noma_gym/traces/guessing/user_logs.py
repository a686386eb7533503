"""One file, split into each user's samples in order of time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from noma_gym.support import InputError
from noma_gym.traces import names
from noma_gym.traces.entries import Floats, Marks
from noma_gym.traces.formats import read_file
from noma_gym.traces.guessing import columns, non_channels, rows, units, users
from noma_gym.traces.guessing.selection import select_table
from noma_gym.traces.keywords import Reading


@dataclass(frozen=True)
class UserLog:
    """One user's samples, one for each distinct time."""

    path: Path
    label: str | None  # None when the file holds one user and does not name them.
    column: str
    unit: str
    in_seconds: bool
    ticks: Floats  # Strictly rising: seconds, or else slot or row numbers.
    values: Floats  # In `unit`; NaN where missing or implausible.
    n_implausible: int
    n_repeats: int  # Samples that were averaged with an earlier one of the same time.
    n_conflicts: int  # Times whose samples differed.


def find_user_logs(path: Path, reading: Reading) -> list[UserLog]:
    by_position = any(map(str.isdecimal, reading.column))
    contents = read_file(path, reading, by_position=by_position)
    contents.refuse_repeated(contents.repeated if reading.transpose else ())
    table, reading = select_table(contents.arrays, reading)
    if table.empty:
        raise InputError("the table has no rows; give a file that holds samples")
    contents.refuse_repeated(rows.columns_of_where(table, reading))
    table, settled = rows.pick_rows(table, reading)
    table = rows.without_uplink(table, reading)
    producer = names.find_producer(table)
    is_producers_clock = not reading.time_unit and names.key(reading.time or "time") == "time"
    if producer and producer.time_unit and is_producers_clock:
        reading = replace(reading, time_unit=producer.time_unit)
        reading.note(f"The header is {producer.name}'s, whose time is in {producer.time_unit}.")
    clock, taken = columns.find_clock(table, reading)
    user = columns.find_user_column(table, reading)
    taken = [*taken, user] if user else taken
    choices = table[[name for name in settled if settled[name] == rows.BEST]]
    table = table.drop(columns=settled.keys() - taken)
    found = columns.find_value_columns(table, taken, reading)
    contents.refuse_repeated([*taken, *found])
    if user and len(found) > 1:
        raise InputError(
            f"set `column` to one of {names.listing(found)}; "
            "or, if each of those is a user, set `user` to 'none'"
        )
    users.refuse_too_many_users(len(found))
    non_channels.check_counters(table[found], clock, reading)
    unit = units.find_unit(table[found], producer, reading)
    if clock and (n_untimed := np.isnan(clock.ticks).sum()):
        reading.note(f"Left out {n_untimed:,} rows without a time.")
    rows_by_user = users.split_by_user(table, user, reading)
    if user:
        users.refuse_turns(list(rows_by_user.values()), user, clock, reading)
    # With `user` = 'none', the caller has said that the rows are one user's.
    others = [] if reading.user and not user else table.columns.drop([*taken, *found])
    unused = {n: table[n].to_numpy() for n in others if names.may_label_rows(n)}
    logs, in_seconds = [], bool(clock and clock.in_seconds)
    for column in found:
        values, implausible = units.read_values(table, column, unit, reading)
        snr_db = units.to_db(values, unit)
        for label, own in rows_by_user.items():
            own = own if choices.empty else own[rows.strongest(choices.iloc[own], snr_db[own])]
            ticks = clock.ticks[own] if clock else np.arange(len(own), dtype=np.float64)
            if unused:
                rows.refuse_mixing(unused, own, ticks, snr_db[own], has_users=bool(user))
            samples = _one_for_each_time(ticks, values[own], implausible[own])
            name = column if len(found) > 1 else label
            logs.append(UserLog(path, name, column, unit, in_seconds, *samples))
    logs = [log for log in logs if len(log.ticks)]
    if not logs:
        raise InputError("no row has both a user and a time; check `user` and `time`")
    _check_repeats(logs, table, user, bool(reading.user) or rows.ALL in settled.values(), reading)
    by_name = {f"user {r.label!r}" if user else f"column {r.column!r}": r.values for r in logs}
    non_channels.check_steady_users(by_name, table.drop(columns=taken), unit, reading)
    return logs


def _check_repeats(
    logs: list[UserLog], table: pd.DataFrame, user: str | None, may_average: bool, reading: Reading
) -> None:
    n_conflicts = sum(log.n_conflicts for log in logs)
    if 2 * n_conflicts > sum(len(log.ticks) for log in logs) and not may_average:
        raise InputError(
            "most times have several different values, as if users were mixed; set `user` to the "
            f"column that tells them apart, among {names.listing(table)}; or set `user` to "
            f"{user or 'none'!r} to average them, or `time` to 'none' to keep every row"
        )
    if n_repeats := sum(log.n_repeats for log in logs):
        averaged = f"; values differed at {n_conflicts:,} times" if n_conflicts else ""
        reading.note(f"Averaged in {n_repeats:,} samples that repeat a time{averaged}.")


def _one_for_each_time(
    ticks: Floats, values: Floats, implausible: Marks
) -> tuple[Floats, Floats, int, int, int]:
    """Sort by time and average at each time. Gives the last five fields of a `UserLog`."""
    if (np.diff(ticks) > 0).all() and not np.isnan(ticks[0]):
        return ticks, values, implausible.sum(), 0, 0
    groups = pd.DataFrame({"value": values, "implausible": implausible}).groupby(ticks)
    mean, low, high = groups["value"].mean(), groups["value"].min(), groups["value"].max()
    n_implausible = (groups["implausible"].any() & mean.isna()).sum()
    counts = n_implausible, np.isfinite(ticks).sum() - len(mean), (low < high).sum()
    return mean.index.to_numpy(np.float64), mean.where(low < high, low).to_numpy(), *counts
