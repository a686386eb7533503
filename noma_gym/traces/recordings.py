"""One file, split into each user's samples in order of time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noma_gym.errors import InputError
from noma_gym.limits import MAX_USERS
from noma_gym.traces import cells, columns, names, units
from noma_gym.traces.files import read_table
from noma_gym.traces.options import Options

Rows = NDArray[np.intp] | slice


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
    clock, taken = columns.find_clock(table, options, notes)
    user = columns.find_user_column(table, options)
    taken = [*taken, user] if user else taken
    found = columns.find_value_columns(table, options, taken, has_users=bool(user))
    refuse_too_many_users(len(found))
    unit = units.find_unit(table, found, options, notes)
    if clock and (n_untimed := np.isnan(clock.ticks).sum()):
        notes.append(f"Left out {n_untimed:,} rows without a time.")
    rows_by_user = _rows_by_user(table, user, notes) if user else {None: slice(None)}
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


def refuse_too_many_users(n_users: int) -> None:
    if n_users > MAX_USERS:
        raise InputError(
            f"there are {n_users:,} users, and the limit is {MAX_USERS:,}; "
            "check `user` and `column`, or keep fewer users"
        )


def _rows_by_user(table: pd.DataFrame, user: str, notes: list[str]) -> dict[str | None, Rows]:
    codes, labels = cells.labels(table[user])
    # Before a user attaches, logs give it the identifier 0.
    nobody = ("", "0", "0x0") if names.is_rnti(user) or names.is_imsi(user) else ("",)
    is_named = np.array([label not in nobody for label in labels])[codes]
    if not is_named.all():
        n_rows = (~is_named).sum()
        notes.append(
            f"Left out {n_rows:,} rows whose {user!r} names no user (empty, or unattached)."
        )
    rows = np.flatnonzero(is_named)
    codes = codes[rows]
    cell = next(filter(names.is_cell, table), None)
    if cell and names.is_rnti(user):
        cell_codes, cell_labels = cells.labels(table[cell].iloc[rows])
        pair_codes, pairs = pd.factorize(cell_codes * len(labels) + codes)
        if sum(map(bool, cell_labels)) > 1:
            notes.append(f"An RNTI holds within one cell, so users are labelled {cell}/{user}.")
            n_labels = len(labels)
            codes = pair_codes
            labels = [f"{cell_labels[p // n_labels]}/{labels[p % n_labels]}" for p in pairs]
    counts = np.bincount(codes, minlength=len(labels))
    refuse_too_many_users(int(np.count_nonzero(counts)))
    groups = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(counts)[:-1])
    order = sorted(np.flatnonzero(counts), key=lambda code: names.natural_order(labels[code]))
    return {labels[code]: groups[code] for code in order}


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
