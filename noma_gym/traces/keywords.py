"""The arguments of `load_trace` and `load_traffic`, checked once."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from noma_gym.support import InputError, checks
from noma_gym.traces.names import normal

PathLike = str | os.PathLike[str]

NO_COLUMN = "none"
SECONDS_BY_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}
BITS_BY_UNIT = {"bits": 1, "bytes": 8}
_CHOICES: dict[str, Iterable[str]] = {
    "unit": ("dB", "linear", "CQI"),
    "time_unit": SECONDS_BY_UNIT,
    "size_unit": BITS_BY_UNIT,
    "zeros": ("missing", "measured"),
    "align": ("time", "start"),
    "thousands": (",", ".", "none"),
    "sign": ("negative", "positive"),
}


@dataclass(frozen=True)
class Reading:
    """The caller's keywords, and notes on what the reader chose where they are None."""

    column: tuple[str, ...] = ()
    user: str | None = None
    time: str | None = None
    unit: str | None = None
    time_unit: str | None = None
    time_format: str | None = None
    zeros: str | None = None
    align: str | None = None
    offset_db: float | None = None
    where: dict[str, tuple[str, ...]] = field(default_factory=dict)
    transpose: bool = False
    thousands: str | None = None
    size: str | None = None
    size_unit: str | None = None
    gap: str | None = None
    rate_hz: float | None = None
    sign: str | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(text)


def checked_arguments(paths: object, **keywords: object) -> tuple[list[Path], Reading]:
    given = {name: _checked(name, value) for name, value in keywords.items() if value is not None}
    return _checked_paths(paths), Reading(**given)


def _checked(option: str, value: object) -> Any:
    if option == "column":
        return _checked_names(option, value)
    if option == "where":
        return _checked_where(value)
    if option == "offset_db":
        return checks.number("`offset_db`", value, -300, 300)
    if option == "rate_hz":
        return checks.number("`rate_hz`", value, 1e-6, 1e9)
    if option == "transpose":
        return checks.flag("`transpose`", value)
    if option not in _CHOICES:
        return _checked_text(option, value)
    for choice in _CHOICES[option]:
        if choice.lower() == str(value).strip().lower():
            return choice
    choices = ", ".join(each if each.isalpha() else repr(each) for each in _CHOICES[option])
    raise InputError(f"`{option}` is {value!r}; choose from: {choices}")


def _checked_text(option: str, value: object) -> str:
    if not isinstance(value, str | int) or isinstance(value, bool) or not str(value).strip():
        raise InputError(f"`{option}` must be text that is not empty, but is {value!r}")
    return normal(str(value).strip())


def _listed(value: object) -> Sequence[object]:
    return value if isinstance(value, Sequence) and not isinstance(value, str) else [value]


def _checked_names(option: str, value: object) -> tuple[str, ...]:
    return tuple(_checked_text(option, item) for item in _listed(value) if item is not None)


def _checked_where(value: object) -> dict[str, tuple[str, ...]]:
    """The entries that are wanted in each column."""
    where: dict[str, tuple[str, ...]] = {}
    if isinstance(value, Mapping):
        value = [f"{name}={item}" for name, items in value.items() for item in _listed(items)]
    for text in _checked_names("where", value):
        name, _, wanted = map(str.strip, text.rpartition("="))
        if not (name and wanted):
            raise InputError(f"`where` is {text!r}; give a column and a value, as in 'cell=2'")
        where[name] = (*where.get(name, ()), wanted)
    return where


def _checked_paths(paths: object) -> list[Path]:
    items = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not items:
        raise InputError("no trace file was given; name at least one")
    by_real_path: dict[str, Path] = {}
    for path in (path for item in items for path in _expand(item)):
        if by_real_path.setdefault(os.path.realpath(path), path) is not path:
            raise InputError(f"{path} is given twice; name each file once")
    return list(by_real_path.values())


def _expand(item: object) -> list[Path]:
    """The path, or the files that match a * in its name."""
    if not isinstance(item, str | os.PathLike) or "\0" in str(item):
        raise InputError(f"a trace file is given by its path, not by {item!r:.60}")
    path = Path(os.path.expanduser(item))  # noqa: PTH111 (Path's raises for an unknown user)
    if "*" not in path.name:
        return [path]
    return sorted(path.parent.glob(re.sub(r"\*+", "*", path.name))) or [path]
