"""The caller's choices, checked once."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from noma_gym.support import InputError
from noma_gym.traces.names import normal

NO_COLUMN = "none"
SECONDS_BY_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}


@dataclass(frozen=True)
class Reading:
    """The keywords of `load_trace`, and notes on what the reader chose where they are None."""

    columns: tuple[str, ...] = ()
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
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(text)


def checked_text(option: str, value: object) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str | int) or isinstance(value, bool) or not str(value).strip():
        raise InputError(f"`{option}` must be text that is not empty, but is {value!r}")
    return normal(str(value).strip())


def _listed(value: object) -> Sequence[object]:
    return value if isinstance(value, Sequence) and not isinstance(value, str) else [value]


def checked_names(option: str, value: object) -> tuple[str, ...]:
    return tuple(name for item in _listed(value) if (name := checked_text(option, item)))


def checked_where(value: object) -> dict[str, tuple[str, ...]]:
    """The entries that are wanted in each column."""
    where: dict[str, tuple[str, ...]] = {}
    if isinstance(value, Mapping):
        value = [f"{name}={item}" for name, items in value.items() for item in _listed(items)]
    for text in checked_names("where", value):
        name, _, wanted = map(str.strip, text.rpartition("="))
        if not (name and wanted):
            raise InputError(f"`where` is {text!r}; give a column and a value, as in 'cell=2'")
        where[name] = (*where.get(name, ()), wanted)
    return where


def checked_choice(option: str, value: object, choices: Collection[str]) -> str | None:
    if value is None:
        return None
    for choice in choices:
        if choice.lower() == str(value).strip().lower():
            return choice
    raise InputError(f"`{option}` is {value!r}; choose from: {', '.join(choices)}")
