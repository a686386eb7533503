"""Files to recordings to a trace."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from noma_gym.support import InputError
from noma_gym.traces import names
from noma_gym.traces.grid import build_grid
from noma_gym.traces.options import Options
from noma_gym.traces.recordings import Recording, read_recordings
from noma_gym.traces.trace import Trace
from noma_gym.traces.units import to_db
from noma_gym.traces.users import refuse_too_many_users

_NOTEWORTHY_HELD_SHARE = 0.1


def assemble(paths: Sequence[Path], options: Options) -> Trace:
    notes: list[str] = []
    by_user = _by_user(_read_all(paths, options, notes))
    _refuse_unusable(by_user)
    recordings = list(by_user.values())
    grid = build_grid(by_user, options.align, notes)
    if (share := max(grid.held) / len(grid.snr_db)) > _NOTEWORTHY_HELD_SHARE:
        user = list(by_user)[np.argmax(grid.held)]
        notes.append(f"Up to {share:.0%} of a user's trace is held values (user {user!r}).")
    unit = recordings[0].unit
    usable = [recording.values[np.isfinite(recording.values)] for recording in recordings]
    return Trace(
        snr_db=grid.snr_db,
        sample_period_s=grid.period if recordings[0].in_seconds else None,
        users=tuple(by_user),
        files=tuple(map(str, paths)),
        columns=tuple(dict.fromkeys(recording.column for recording in recordings)),
        unit=unit,
        usable=tuple(map(len, usable)),
        missing=tuple(int(np.isnan(r.values).sum() - r.n_implausible) for r in recordings),
        implausible=tuple(int(recording.n_implausible) for recording in recordings),
        held=grid.held,
        longest_gap=grid.longest_gap,
        mean=tuple(float(values.mean()) for values in usable),
        mean_db=tuple(float(to_db(values, unit).mean()) for values in usable),
        notes=tuple(notes),
    )


def _read_all(paths: Sequence[Path], options: Options, notes: list[str]) -> list[Recording]:
    refuse_too_many_users(len(paths))
    recordings: list[Recording] = []
    for path in paths:
        file_notes: list[str] = []
        try:
            recordings += read_recordings(path, options, file_notes)
            refuse_too_many_users(len(recordings))
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        notes += [f"{path.name}: {note}" if len(paths) > 1 else note for note in file_notes]
    return recordings


def _by_user(recordings: list[Recording]) -> dict[str, Recording]:
    """Label users as briefly as tells them apart. Numbered ones sort by their numbers."""
    for labels in (
        [r.label or r.path.stem for r in recordings],
        [f"{r.path.stem}:{r.label}" if r.label else r.path.name for r in recordings],
        [f"{r.path}:{r.label}" if r.label else str(r.path) for r in recordings],
    ):
        if len(set(labels)) == len(labels):
            break
    by_user = dict(zip(labels, recordings, strict=True))
    if names.differ_only_in_numbers(labels):
        return {label: by_user[label] for label in sorted(labels, key=names.natural_order)}
    return by_user


def _refuse_unusable(by_user: dict[str, Recording]) -> None:
    first = next(iter(by_user.values()))
    for user, recording in by_user.items():
        if np.isnan(recording.values).all():
            raise InputError(
                f"{recording.path}: user {user!r} has no usable sample in {recording.column!r} "
                f"({recording.n_implausible:,} implausible as {recording.unit}, the rest missing); "
                "remove that user, or check `column`, `unit` and `zeros`"
            )
        if recording.unit != first.unit:
            raise InputError(
                f"{first.path} is in {first.unit} but {recording.path} in {recording.unit}; "
                "set `column` to one that both hold, or convert one file"
            )
        if recording.in_seconds != first.in_seconds:
            raise InputError(
                f"only one of {first.path} and {recording.path} has times; "
                "set `time` to 'none' to align them row by row"
            )
