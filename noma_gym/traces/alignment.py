"""Users' samples on one regular time grid."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from noma_gym.support import InputError
from noma_gym.traces.entries import Floats
from noma_gym.traces.guessing import UserLog, to_db
from noma_gym.traces.keywords import Reading

# Beyond these, a grid would be nearly all held values.
_MAX_GRID_ROWS_PER_SAMPLE = 100
_MAX_GRID_ENTRIES_PER_SAMPLE = 10
_SMALL_GRID_ENTRIES = 10**7
_MAX_MISALIGNMENT_SAMPLES = 2
_MAX_STRETCH = 0.02
_MAX_UNEVEN_STEPS = 4  # A longer interval is a gap.
_PHASE_SAMPLES = 10_000


class Grid(NamedTuple):
    snr_db: Floats
    period: float | None  # In the logs' ticks; None when no user has two samples.
    held: tuple[int, ...]
    longest_gap: tuple[int, ...]


def build_grid(by_user: Mapping[str, UserLog], reading: Reading) -> Grid:
    """Cover the span in which every user was recorded."""
    logs = list(by_user.values())
    period = _find_period(logs)
    origins = _find_origins(logs, period or 0, reading)
    one_clock = all(np.array_equal(r.ticks, logs[0].ticks) for r in logs[1:])
    slots = [
        _slots((log.ticks - origin) / (period or 1), one_clock=one_clock)
        for log, origin in zip(logs, origins, strict=True)
    ]
    first = max(user_slots[0] for user_slots in slots)
    n_rows = max(1, min(user_slots[-1] for user_slots in slots) - first + 1)
    _refuse_sparse_grid(logs, n_rows)
    n_outside = sum(((s < first) | (s >= first + n_rows)).sum() for s in slots)
    if n_outside:
        shortest = list(by_user)[np.argmin([s[-1] - s[0] for s in slots])]
        if n_rows == 1 and any(s[0] == s[-1] for s in slots):
            raise InputError(f"there is only one sample of user {shortest!r}; remove that user")
        if n_rows == 1:
            raise InputError(
                f"the users share only one sample; remove the shortest, {shortest!r}, "
                "or set `align` to 'start' if they were recorded one after another"
            )
        reading.note(
            f"Kept the span that all users share, which leaves out {n_outside:,} of "
            f"{sum(map(len, slots)):,} samples. The shortest is {shortest!r}."
        )
    snr_db = np.empty((int(n_rows), len(logs)))
    held, longest_gap, n_crowded = [], [], 0
    for index, (log, user_slots) in enumerate(zip(logs, slots, strict=True)):
        is_usable = np.isfinite(log.values)
        rows = user_slots[is_usable] - first
        # Before a user's first usable sample there is nothing to hold, so that sample stands in.
        latest = np.maximum(np.searchsorted(rows, np.arange(n_rows), side="right") - 1, 0)
        snr_db[:, index] = to_db(log.values[is_usable], log.unit)[latest]
        fresh = np.flatnonzero(rows[latest] == np.arange(n_rows))
        held.append(int(n_rows) - len(fresh))
        longest_gap.append(int(np.diff(fresh, prepend=-1, append=n_rows).max()) - 1)
        n_crowded += ((rows >= 0) & (rows < n_rows)).sum() - len(fresh)
    if n_crowded:
        reading.note(
            f"Times are uneven: {n_crowded:,} samples gave way to a later one in the same step. "
            "`time` = 'none' keeps every row."
        )
    return Grid(snr_db, period, tuple(held), tuple(longest_gap))


def _find_period(logs: Sequence[UserLog]) -> float | None:
    intervals = np.concatenate([np.diff(log.ticks) for log in logs])
    if not len(intervals):
        return None
    short, typical = np.quantile(intervals, [0.1, 0.5], method="lower")
    # Where many rows are absent, the intervals are multiples of a shorter one.
    multiples = intervals / short
    if typical < 10 * short and np.mean(np.abs(multiples - np.rint(multiples)) < 0.05) > 0.95:
        typical = short
    steps = np.rint(intervals / typical)
    is_uneven = np.mean(steps == 0) > 0.02
    regular = intervals[steps <= _MAX_UNEVEN_STEPS if is_uneven else steps == 1]
    period = float(regular.mean())
    # Printed times are rounded: take the roundest period that stays in step to the end.
    tolerance = period * min(5e-4, 0.05 * len(logs) / len(regular))
    roundings = (float(f"{period:.{digits}g}") for digits in range(1, 18))
    return next(rounded for rounded in roundings if abs(rounded - period) <= tolerance)


def _find_origins(logs: Sequence[UserLog], period: float, reading: Reading) -> list[float]:
    starts = [log.ticks[0] for log in logs]
    overlap = max(starts) <= min(log.ticks[-1] for log in logs) + period / 2
    if reading.align == "time" and not overlap:
        raise InputError("the users share no span of time; set `align` to 'start'")
    if overlap and reading.align != "start":
        return [max(starts)] * len(starts)
    if reading.align is None:
        reading.note("The users share no span of time, so each is aligned from their own start.")
    return starts


def _slots(positions: Floats, *, one_clock: bool) -> Floats:
    """The grid step of each sample, given its time in periods. Floats, since times can be wild."""
    # Counting steps from sample to sample lets a logger's clock wander without losing any.
    steps = np.rint(np.diff(positions))
    if not steps.all() and steps.max() <= _MAX_UNEVEN_STEPS:
        steps[:] = 1
    # Just over a half, so that rounding errors do not scatter users who lie between two steps.
    counted = np.floor(positions[0] + 0.501) + np.concatenate([[0], np.cumsum(steps)])
    allowed = max(_MAX_MISALIGNMENT_SAMPLES, one_clock * _MAX_STRETCH * len(positions))
    if steps.all() and np.abs(counted - positions).max() <= allowed:
        return counted
    phase = np.angle(np.exp(2j * np.pi * positions[:_PHASE_SAMPLES]).mean()) / (2 * np.pi)
    return np.rint(positions - phase)


def _refuse_sparse_grid(logs: Sequence[UserLog], n_rows: float) -> None:
    lengths = [len(log.ticks) for log in logs]
    max_entries = max(_SMALL_GRID_ENTRIES, _MAX_GRID_ENTRIES_PER_SAMPLE * sum(lengths))
    if n_rows <= min(_MAX_GRID_ROWS_PER_SAMPLE * max(lengths), max_entries / len(lengths)):
        return
    worst = max(logs, key=lambda log: np.diff(log.ticks).max(initial=0))
    before = int(np.diff(worst.ticks).argmax())
    unit = " s" if worst.in_seconds else ""
    raise InputError(
        f"{worst.path}: the time jumps from {worst.ticks[before]:.15g}{unit} to "
        f"{worst.ticks[before + 1]:.15g}{unit}, so nearly all of {n_rows:.3g} samples would be "
        "held; correct that time, split the file there, or set `time` to 'none' to use row order"
    )
