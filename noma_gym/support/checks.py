"""Checks on single values. Each returns the value in its canonical type, or says how to fix it."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import TypeGuard, cast

import numpy as np

from noma_gym.support.errors import InputError, unknown_name


def _describe_range(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:,.15g} to {high:,.15g}"
    return f" of at least {low:,}" if low > -math.inf else ""


def _is_within(value: object, low: float, high: float) -> TypeGuard[float]:
    plain = value.item() if isinstance(value, np.generic) else value  # float32 would overflow
    if not isinstance(plain, numbers.Real) or isinstance(plain, bool):
        return False
    real = cast(float, plain)
    return low <= real <= high and abs(real) < 1e300


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if not _is_within(value, low, high):
        raise InputError(
            f"{name} must be a finite number{_describe_range(low, high)}, not {value!r:.60}"
        )
    return float(value)


def positive(name: str, value: object) -> float:
    if (checked := number(name, value)) <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}")
    return checked


def whole(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Accepts 5e6, which is how people write long horizons."""
    if not (_is_within(value, low, high) and value % 1 == 0):
        raise InputError(
            f"{name} must be a whole number{_describe_range(low, high)}, not {value!r:.60}"
        )
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r:.60}")
    return bool(value)


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown_name(name, value, choices)
    return value


def is_sequence(value: object) -> TypeGuard[Sequence]:
    """Lists, tuples, ranges and arrays, but not text, single numbers, or what has no order."""
    has_length = hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0
    return has_length and not isinstance(value, str | bytes | Mapping | Set)


def per_user(
    name: str, value: object, n_users: int, low: float = -math.inf, high: float = math.inf
) -> tuple[float, ...]:
    """One number for all users, or one for each."""
    if not is_sequence(value):
        return (number(name, value, low, high),) * n_users
    if len(value) != n_users:
        raise InputError(f"{name} has {len(value)} values; give one, or one for each of {n_users}")
    return tuple(number(f"{name}[{user}]", item, low, high) for user, item in enumerate(value))


def table(name: str, value: object, shape: str, largest: float = 1e30) -> np.ndarray:
    """A read-only float64 copy of a finite two-dimensional array."""
    if np.ma.is_masked(value):  # converting would bring the hidden values back
        raise InputError(f"{name} has masked values; fill them in or drop their rows")
    try:
        given = np.asarray(value)
    except ValueError:
        given = np.empty(0)
    if given.ndim != 2 or given.size == 0 or given.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a non-empty array of real numbers, {shape}")
    array = np.array(given, dtype=np.float64, order="C")
    usable = np.abs(array) <= largest
    if not usable.all():
        row, column = np.argwhere(~usable)[0]
        raise InputError(
            f"{name}[{row}, {column}] is {array[row, column]}; "
            f"every value must be finite and within ±{largest:g}"
        )
    array.setflags(write=False)
    return array
