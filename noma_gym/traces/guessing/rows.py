"""Which rows to read, and whether one user's rows mix several channels."""

import numpy as np
import pandas as pd

from noma_gym.support import InputError
from noma_gym.traces import entries, names
from noma_gym.traces.entries import Floats, Indices, Marks
from noma_gym.traces.guessing.columns import matches
from noma_gym.traces.keywords import Reading

BEST, ALL = "best", "*"
_EXAMINED_ROWS = 5000
_ROWS_THAT_SHOW_A_LEVEL = 4


def columns_of_where(table: pd.DataFrame, reading: Reading) -> list[str]:
    found = [matches(table, "where", asked) for asked in reading.where]
    for several in (each for each in found if len(each) > 1):
        raise InputError(f"set `where` on one of {names.listing(several)}")
    return [name for (name,) in found]


def pick_rows(table: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows that `where` names, and its choice in each column where it leaves no other."""
    settled = {}
    for name, wanted in zip(columns_of_where(table, reading), reading.where.values(), strict=True):
        codes, labels = entries.labels(table[name])
        if wanted == (ALL,) or (wanted == (BEST,) and BEST not in labels):
            settled[name] = wanted[0]
            continue
        kept = set()
        for pattern in entries.labels(pd.Series(wanted))[1]:
            if not (found := {label for label in labels if _fits(label, pattern)}):
                raise InputError(
                    f"no row has {pattern!r} in column {name!r}; "
                    f"set `where` to one of {names.listing(labels)} there"
                )
            kept |= found
        table = table[np.isin(labels, list(kept))[codes]]
        if len(kept) == 1:
            settled[name] = kept.pop()
    return table, settled


def _fits(label: str, pattern: str) -> bool:
    return names.fits_pattern(names.identity(label), names.identity(pattern))


def without_uplink(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """ns-3's packet traces mix both directions, whose SINRs belong to different channels."""
    for name in table:
        if str(table[name].iloc[0]).strip().upper() in ("DL", "UL"):
            codes, labels = entries.labels(table[name])
            if {"DL", "UL"} <= set(directions := np.char.upper(labels)):
                is_uplink = (directions == "UL")[codes]
                reading.note(
                    f"Left out {is_uplink.sum():,} UL rows and kept the DL ones; "
                    f"for the uplink, set `where` to {name + '=UL'!r}."
                )
                return table[~is_uplink]
    return table


def strongest(choices: pd.DataFrame, snr_db: Floats) -> Marks:
    """Marks the rows whose entries in `choices` go with the highest mean SNR."""
    codes = choices.groupby(list(choices), dropna=False).ngroup().to_numpy()
    return codes == pd.Series(snr_db).groupby(codes).mean().fillna(-np.inf).idxmax()


def refuse_mixing(
    unused: dict[str, np.ndarray], rows: Indices, ticks: Floats, snr_db: Floats, *, has_users: bool
) -> None:
    """Refuse if an unused column splits one user's `rows` into several channels."""
    usable = np.flatnonzero(np.isfinite(ticks) & np.isfinite(snr_db))
    order = usable[np.argsort(ticks[usable], kind="stable")[:_EXAMINED_ROWS]]
    for name, column in unused.items():
        codes, labels = pd.factorize(column[rows[order]])
        known = order[codes >= 0]
        if _are_several_channels(name, codes[codes >= 0], ticks[known], snr_db[known]):
            as_users = "" if has_users else f"set `user` to {name!r} if it names users, or "
            best, first, merged = (repr(f"{name}={value}") for value in (BEST, labels[0], ALL))
            raise InputError(
                f"column {name!r} tells apart rows that would be merged, as if users were mixed "
                f"or cells averaged; {as_users}set `where` to {best} for each user's strongest, "
                f"to one value such as {first}, or to {merged} to merge them"
            )


def _are_several_channels(name: str, codes: Indices, ticks: Floats, snr_db: Floats) -> bool:
    """A measurement does not recur on a beat, and a cyclic counter leaves the channel alone."""
    counts = np.bincount(codes)
    if not 1 < len(counts) <= len(codes) / 2:
        return False
    n_changes = np.count_nonzero(np.diff(codes))
    is_named = names.is_link(name) or names.is_cell(name)
    if is_named and n_changes >= max(len(codes) / 5, 2 * len(counts) - 1):
        return True
    levels_db = (np.bincount(codes, snr_db) / counts)[codes]
    is_long = len(codes) >= _ROWS_THAT_SHOW_A_LEVEL * len(counts)
    levels_differ = is_long and levels_db.var() > snr_db.var() / 2 > 0
    for clock in (ticks, np.cumsum(np.diff(ticks, prepend=ticks[0]) > 0)):  # Or irregular times.
        steps = np.diff(clock)
        are_merged = (steps < steps.mean() / 2) & (np.diff(snr_db) != 0)
        if (levels_differ or are_merged.mean() > 0.1) and _run_side_by_side(codes, clock):
            return True
    return False


def _run_side_by_side(codes: Indices, clock: np.ndarray) -> bool:
    """Whether each code recurs at one period, and their spans overlap."""
    order = np.argsort(codes, kind="stable")
    gaps = np.diff(clock[order])[np.diff(codes[order]) == 0]
    gaps = gaps[gaps > 0]
    on_beat = gaps[np.abs(gaps / np.median(gaps) - 1) < 0.25] if len(gaps) else gaps
    return bool(len(on_beat) >= 0.7 * len(gaps) and on_beat.sum() > 1.1 * np.ptp(clock))
