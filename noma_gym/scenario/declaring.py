"""What the declaration of a scenario field holds, and the checks that it can name."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.support import InputError, checks

Check: TypeAlias = Callable[[str, object], object]  # (name, value) to its canonical form
Value = TypeVar("Value")
Class = TypeVar("Class", bound=type)
Given_contra = TypeVar("Given_contra", contravariant=True)
Kept_co = TypeVar("Kept_co", covariant=True)


class Converted(Protocol[Given_contra, Kept_co]):
    """Tells type checkers that a field is given as one type, and read as another."""

    def __set__(self, scenario: object, value: Given_contra) -> None: ...
    def __get__(self, scenario: object, owner: type) -> Kept_co: ...


Inferred: TypeAlias = Converted[Value | None, Value]  # None is filled in
Numbers: TypeAlias = Converted[ArrayLike | None, tuple[float, ...]]


class Needs(NamedTuple):
    """The condition under which a field has an effect. `otherwise` ends "has no effect ..."."""

    holds: Callable[..., bool]  # of the scenario
    otherwise: str


class FileForm(NamedTuple):
    """How scenario files give a field that holds arrays. A path to a .npy file is a plain array."""

    build: Callable[..., object]  # from a saved table, whose keys are attributes of the result
    load: Callable[..., object] | None = None  # from users' own logs: `paths`, and keywords
    has_models: bool = False  # then text without a dot names a model, and not a log


class Declaration(NamedTuple):
    default: object
    group: str
    help: str
    check: Check | None
    needs: tuple[Needs, ...]
    choices: tuple[str, ...]
    file: FileForm | None
    always_stored: bool

    @property
    def description(self) -> str:
        """The help, with a plain default in parentheses, and the choices."""
        text = self.help
        if isinstance(self.default, str | int | float):
            shown = self.default if isinstance(self.default, str) else f"{self.default:g}"
            text = f"{text.removesuffix('.')} ({shown})."
        return f"{text} One of: {', '.join(self.choices)}." if self.choices else text

    def is_changed(self, value: Any) -> bool:
        if self.default is None:
            return value is not None
        return not np.array_equal(value, np.array(self.default))

    def checked(self, name: str, value: object) -> object:
        if value is None and self.default is None:
            return None
        if self.choices:
            return checks.choice(name, _one_value(name, value), self.choices)
        return self.check(name, value) if self.check else value


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(dataclasses.field,))
def fields_class(cls: Class) -> Class:
    """A frozen dataclass. Mypy is not told of the freezing, or it would misread `Converted`."""
    dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
    return cls


def group(title: str, *, always_stored: bool = True) -> Callable[..., Any]:
    """A function that declares the fields under this title.

    A default of None means that the field is off, or follows from others. Fields without a check
    are checked in `resolve`, against the fields that they depend on.
    """

    def declare(
        default: object,
        help: str,
        check: Check | None = None,
        *needs: Needs,
        choices: tuple[str, ...] = (),
        file: FileForm | None = None,
    ) -> Any:
        declaration = Declaration(default, title, help, check, needs, choices, file, always_stored)
        return dataclasses.field(default=default, metadata={"declaration": declaration})

    return declare


def added_group(title: str) -> Callable[..., Any]:
    """The same for any new field. Results leave it out unless it is used, as older ones do."""
    return group(title, always_stored=False)


def declarations_of(fields: type) -> dict[str, Declaration]:
    """Those of a dataclass and of its bases, in order."""
    declared = (each for each in dataclasses.fields(fields) if each.metadata)
    return {each.name: each.metadata["declaration"] for each in declared}


def _one_value(name: str, value: object) -> object:
    if checks.is_sequence(value):
        raise InputError(
            f"{name} takes one value, not {value!r:.60}; to try several, use "
            f"`sweep --vary {name}=...` (in Python, sweep(vary=...))"
        )
    return value


class Range(NamedTuple):
    """The check of a field that holds one number."""

    low: float
    high: float
    check: Callable[..., float]
    allows_none: bool = False

    def __call__(self, name: str, value: object) -> float | None:
        if value is None and self.allows_none:
            return None
        return self.check(name, _one_value(name, value), self.low, self.high)


def number(low: float, high: float, *, allows_none: bool = False) -> Range:
    return Range(low, high, checks.number, allows_none)


def whole(low: int, high: int) -> Range:
    return Range(low, high, checks.whole)


def increasing(fewest: int, most: int, largest: float) -> Check:
    def check(name: str, value: object) -> tuple[float, ...]:
        listed = value if checks.is_sequence(value) else [value]
        if fewest <= len(listed) <= most:
            steps = checks.per_user(name, listed, len(listed), -largest, largest)
            if list(steps) == sorted(set(steps)):
                return steps
        count = fewest if fewest == most else f"{fewest} to {most}"
        raise InputError(f"{name} must be {count} increasing numbers")

    return check
