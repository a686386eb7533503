"""Whose the rows of a table are."""

import numpy as np
import pandas as pd

from noma_gym.support import MAX_USERS, InputError
from noma_gym.traces import entries, names
from noma_gym.traces.entries import Indices
from noma_gym.traces.guessing.times import Clock
from noma_gym.traces.keywords import Reading

_ROWS_IN_A_TURN = 10


def refuse_too_many_users(n_users: int) -> None:
    if n_users > MAX_USERS:
        raise InputError(
            f"there are {n_users:,} users, and the limit is {MAX_USERS:,}; "
            "check `user`, or keep fewer users"
        )


def split_by_user(
    table: pd.DataFrame, user: str | None, reading: Reading
) -> dict[str | None, Indices]:
    """Each user's rows, in the order of their names. With no `user` column there is one user."""
    if user is None:
        return {None: np.arange(len(table))}
    codes, labels = _names_in(table[user], reading)
    # Before a user attaches, logs give it the identifier 0.
    nobody = ("", "0", "0x0") if names.is_rnti(user) or names.is_imsi(user) else ("",)
    rows = np.flatnonzero(~np.isin(labels, nobody)[codes])
    if n_rows := len(table) - len(rows):
        reading.note(
            f"Left out {n_rows:,} rows whose {user!r} names no user (empty, or unattached)."
        )
    codes = codes[rows]
    if names.is_rnti(user) and (cell := next(filter(names.is_cell, table), None)):
        cell_codes, cells = _names_in(table[cell].iloc[rows], reading)
        if sum(map(bool, cells)) > 1:
            reading.note(f"An RNTI holds within one cell, so users are labelled {cell}/{user}.")
            codes, pairs = pd.factorize(cell_codes * len(labels) + codes)
            labels = [f"{cells[p // len(labels)]}/{labels[p % len(labels)]}" for p in pairs]
    refuse_too_many_users(len(pd.unique(codes)))
    groups = pd.Series(rows).groupby(codes).indices
    order = sorted(groups, key=lambda code: names.natural_order(labels[code]))
    return {labels[code]: rows[groups[code]] for code in order}


def _names_in(column: pd.Series, reading: Reading) -> tuple[Indices, list[str]]:
    """As `entries.labels`. Spellings of one name become its first."""
    codes, labels = entries.labels(column)
    merged = pd.factorize(pd.Series(map(names.identity, labels)))[0]
    first = np.unique(merged, return_index=True)[1]
    for other in np.setdiff1d(np.arange(len(labels)), first)[:1]:
        usual = labels[first[merged[other]]]
        reading.note(f"Took spellings such as {usual!r} and {labels[other]!r} to be one name.")
    return merged[codes], [labels[index] for index in first]


def refuse_turns(
    rows_of_users: list[Indices], user: str, clock: Clock | None, reading: Reading
) -> None:
    """A serving node, an RNTI after a handover or a row's id would cut one user into several."""
    n_users = len(rows_of_users)
    if n_users < 2 or reading.user or reading.align or names.surely_names_users(user):
        return
    rows = np.concatenate(rows_of_users)
    owners = np.repeat(np.arange(n_users), [len(own) for own in rows_of_users])
    in_time = owners[np.lexsort((rows, clock.ticks[rows]))] if clock else owners
    n_turns = np.count_nonzero(np.diff(in_time)) + 1
    # A phone can return to a node, but not to an RNTI that it gave up.
    n_long_turns = 0 if names.is_rnti(user) else len(rows) / _ROWS_IN_A_TURN
    if n_turns <= max(n_users, n_long_turns) if clock else n_users == len(rows):
        raise InputError(
            f"the values of {user!r} follow one another, so they may not be users; "
            f"set `user` to {user!r} if they are, or to 'none' if the file holds one user"
        )
