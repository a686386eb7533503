"""What the declaration of a scenario field holds, and the checks that it can name."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from noma_gym.support import InputError, checks

Check: TypeAlias = Callable[[str, object], object]  # (name, value) to its canonical form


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


def number(low: float, high: float) -> Check:
    return lambda name, value: checks.number(name, _one_value(name, value), low, high)


def whole(low: int, high: int) -> Check:
    return lambda name, value: checks.whole(name, _one_value(name, value), low, high)


def or_none(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def increasing(fewest: int, most: int, largest: float) -> Check:
    def check(name: str, value: Any) -> tuple[float, ...]:
        listed = value if checks.is_sequence(value) else [value]
        if fewest <= len(listed) <= most:
            steps = checks.per_user(name, listed, len(listed), -largest, largest)
            if list(steps) == sorted(set(steps)):
                return steps
        count = fewest if fewest == most else f"{fewest} to {most}"
        raise InputError(f"{name} must be {count} increasing numbers")

    return check
