"""The steps from files to a trace."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from noma_gym.support import InputError
from noma_gym.traces import names
from noma_gym.traces.alignment import build_grid
from noma_gym.traces.guessing import (
    GAINS_ADVICE,
    UserLog,
    find_user_logs,
    refuse_too_many_users,
    to_db,
)
from noma_gym.traces.keywords import Reading
from noma_gym.traces.trace import Trace

_MIN_MEAN_SNR_DB = -30  # No receiver works below this, and most path gains lie there.
_NOTEWORTHY_HELD_SHARE = 0.1


def assemble(paths: Sequence[Path], reading: Reading) -> Trace:
    by_user = _by_user(_read_all(paths, reading))
    _refuse_unusable(by_user)
    logs = list(by_user.values())
    grid = build_grid(by_user, reading)
    if (share := max(grid.held) / len(grid.snr_db)) > _NOTEWORTHY_HELD_SHARE:
        user = list(by_user)[np.argmax(grid.held)]
        reading.note(f"Up to {share:.0%} of a user's trace is held values (user {user!r}).")
    unit = logs[0].unit
    usable = [log.values[np.isfinite(log.values)] for log in logs]
    mean_db = tuple(float(to_db(values, unit).mean()) for values in usable)
    _check_level(dict(zip(by_user, mean_db, strict=True)), reading)
    return Trace(
        snr_db=grid.snr_db,
        sample_period_s=grid.period if logs[0].in_seconds else None,
        users=tuple(by_user),
        files=tuple(map(str, paths)),
        columns=tuple(dict.fromkeys(log.column for log in logs)),
        unit=unit,
        usable=tuple(map(len, usable)),
        missing=tuple(int(np.isnan(r.values).sum() - r.n_implausible) for r in logs),
        implausible=tuple(int(log.n_implausible) for log in logs),
        held=grid.held,
        longest_gap=grid.longest_gap,
        mean=tuple(float(values.mean()) for values in usable),
        mean_db=mean_db,
        notes=tuple(reading.notes),
    )


def _check_level(mean_db: dict[str, float], reading: Reading) -> None:
    if reading.offset_db:
        reading.note(f"Added {reading.offset_db:g} dB to every value.")
    weak = [user for user, mean in mean_db.items() if mean < _MIN_MEAN_SNR_DB]
    if len(weak) == len(mean_db) and reading.offset_db is None:
        raise InputError(
            f"values that average {np.mean(list(mean_db.values())):.0f} dB {GAINS_ADVICE}, "
            "or to 0 if they are SNRs"
        )
    if weak and reading.offset_db != 0:
        reading.note(
            f"The values of {names.listing(weak)} average below {_MIN_MEAN_SNR_DB} dB "
            f"and {GAINS_ADVICE}."
        )


def _read_all(paths: Sequence[Path], reading: Reading) -> list[UserLog]:
    refuse_too_many_users(len(paths))
    logs: list[UserLog] = []
    for path in paths:
        of_file = replace(reading, notes=[])
        try:
            logs += find_user_logs(path, of_file)
            refuse_too_many_users(len(logs))
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        for note in of_file.notes:
            reading.note(f"{path.name}: {note}" if len(paths) > 1 else note)
    return logs


def _by_user(logs: list[UserLog]) -> dict[str, UserLog]:
    """Label users as briefly as tells them apart. Numbered ones sort by their numbers."""
    for labels in (
        [r.label or r.path.stem for r in logs],
        [f"{r.path.stem}:{r.label}" if r.label else r.path.name for r in logs],
        [f"{r.path}:{r.label}" if r.label else str(r.path) for r in logs],
    ):
        if len(set(labels)) == len(labels):
            break
    by_user = dict(zip(labels, logs, strict=True))
    if names.differ_only_in_numbers(labels):
        return {label: by_user[label] for label in sorted(labels, key=names.natural_order)}
    return by_user


def _refuse_unusable(by_user: dict[str, UserLog]) -> None:
    first = next(iter(by_user.values()))
    for user, log in by_user.items():
        if np.isnan(log.values).all():
            raise InputError(
                f"{log.path}: user {user!r} has no usable sample in {log.column!r} "
                f"({log.n_implausible:,} implausible as {log.unit}, the rest missing); "
                "remove that user, or check `column`, `unit`, `zeros` and `offset_db`"
            )
        if log.unit != first.unit:
            raise InputError(
                f"{first.path} is in {first.unit} but {log.path} in {log.unit}; "
                "set `column` to one that both hold, or convert one file"
            )
        if log.in_seconds != first.in_seconds:
            raise InputError(
                f"only one of {first.path} and {log.path} has times; "
                "set `time` to 'none' to align them row by row"
            )
