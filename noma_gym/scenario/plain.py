"""Fields as plain data, which is how results record a scenario and how two are told apart."""

import hashlib
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from noma_gym.scenario.declarations import DECLARATIONS
from noma_gym.scenario.performance import DiscretePerformance
from noma_gym.traces import Traffic

if TYPE_CHECKING:
    from noma_gym.scenario.frozen import Scenario


def sha256(array: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()


def plain(value: object) -> object:
    value = value.rows if isinstance(value, Traffic) else getattr(value, "snr_db", value)
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "sha256": sha256(value)}
    if isinstance(value, DiscretePerformance):
        return {"values": value.values.tolist(), "probabilities": value.probabilities.tolist()}
    if callable(value):
        return f"{value.__module__}:{getattr(value, '__qualname__', type(value).__qualname__)}"
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def changed_fields(scenario: "Scenario") -> dict[str, Any]:
    """The given fields that differ from their defaults."""
    given = scenario.given_fields()
    return {name: plain(v) for name, v in given.items() if DECLARATIONS[name].is_changed(v)}


def differing_fields(
    first: "Scenario | Mapping[str, object]",
    second: "Scenario | Mapping[str, object]",
    ignored: Collection[str] = (),
) -> list[str]:
    """The names that differ between two scenarios, or two nested tables of plain data."""
    ours, theirs = (
        each if isinstance(each, Mapping) else each.to_dict() for each in (first, second)
    )
    names = []
    for name in {**ours, **theirs}:
        one, other = ours.get(name), theirs.get(name)
        if name not in DECLARATIONS and isinstance(one, Mapping) and isinstance(other, Mapping):
            names += differing_fields(one, other, ignored)
        elif one != other and name not in ignored:
            names.append(name.removesuffix("_sha256"))
    return list(dict.fromkeys(names))
