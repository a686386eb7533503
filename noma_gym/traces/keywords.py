"""The caller's choices, checked once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from noma_gym.support import InputError, checks
from noma_gym.traces.names import normal

NO_COLUMN = "none"
UNITS = ("dB", "linear", "CQI")
SECONDS_BY_TIME_UNIT = {
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1,
    "min": 60,
    "h": 3600,
    "d": 86400,
}
ZERO_MEANINGS = ("missing", "measured")
ALIGNMENTS = ("time", "start")
_MAX_OFFSET_DB = 300


@dataclass(frozen=True)
class Options:
    """The keywords of `load_trace`. None leaves the choice to the reader."""

    columns: tuple[str, ...]
    user: str | None
    time: str | None
    unit: str | None
    time_unit: str | None
    time_format: str | None
    zeros: str | None
    align: str | None
    offset_db: float | None


def checked_text(option: str, value: object) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str | int) or isinstance(value, bool) or not str(value).strip():
        raise InputError(f"`{option}` must be text that is not empty, but is {value!r}")
    return normal(str(value).strip())


def checked_names(option: str, value: object) -> tuple[str, ...]:
    items = value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    return tuple(name for item in items if (name := checked_text(option, item)))


def checked_offset_db(value: object) -> float | None:
    if value is None:
        return None
    return checks.number("`offset_db`", value, -_MAX_OFFSET_DB, _MAX_OFFSET_DB)


def checked_choice(option: str, value: object, choices: Collection[str]) -> str | None:
    if value is None:
        return None
    for choice in choices:
        if choice.lower() == str(value).strip().lower():
            return choice
    raise InputError(f"`{option}` is {value!r}; choose from: {', '.join(choices)}")
