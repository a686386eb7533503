"""Which rows of a table belong to which user."""

import numpy as np
import pandas as pd

from noma_gym.support import MAX_USERS, InputError
from noma_gym.traces import entries, names
from noma_gym.traces.entries import Indices
from noma_gym.traces.guessing.times import Clock

_ROWS_IN_A_TURN = 10


def refuse_too_many_users(n_users: int) -> None:
    if n_users > MAX_USERS:
        raise InputError(
            f"there are {n_users:,} users, and the limit is {MAX_USERS:,}; "
            "check `user` and `column`, or keep fewer users"
        )


def refuse_users_who_take_turns(
    rows_by_user: dict[str | None, Indices], user: str, clock: Clock | None, n_rows: int
) -> None:
    """A serving node, an RNTI after a handover or a row's id would cut one user into several."""
    codes = np.full(n_rows, -1)
    for code, rows in enumerate(rows_by_user.values()):
        codes[rows] = code
    if clock:
        codes = codes[np.argsort(clock.ticks, kind="stable")]
    codes = codes[codes >= 0]
    n_turns = np.count_nonzero(np.diff(codes)) + 1
    # A phone can return to a node, but not to an RNTI that it gave up.
    n_long_turns = 0 if names.is_rnti(user) else len(codes) / _ROWS_IN_A_TURN
    in_turns = n_turns <= max(len(rows_by_user), n_long_turns)
    if len(rows_by_user) > 1 and (in_turns if clock else len(rows_by_user) == len(codes)):
        raise InputError(
            f"the values of {user!r} follow one another, so they may not be users; "
            f"set `user` to {user!r} if they are, or to 'none' if the file holds one user"
        )


def split_by_user(table: pd.DataFrame, user: str, notes: list[str]) -> dict[str | None, Indices]:
    codes, labels = entries.labels(table[user])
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
        cell_codes, cell_labels = entries.labels(table[cell].iloc[rows])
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
