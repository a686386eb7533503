"""Fields as plain data, which is how results record a scenario and how two are told apart."""

import hashlib
from typing import Any

import numpy as np

from noma_gym.scenario.performance import DiscretePerformance
from noma_gym.scenario.problem import NamedProblem, StoredProblem, plain_problem
from noma_gym.scenario.table import DECLARATIONS, Fields
from noma_gym.traces import Traffic


def sha256(array: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()


def plain(value: object) -> object:
    if isinstance(value, NamedProblem | StoredProblem):
        return plain_problem(value)
    value = value.rows if isinstance(value, Traffic) else getattr(value, "snr_db", value)
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "sha256": sha256(value)}
    if isinstance(value, DiscretePerformance):
        return {"values": value.values.tolist(), "probabilities": value.probabilities.tolist()}
    if callable(value):
        return f"{value.__module__}:{getattr(value, '__qualname__', type(value).__qualname__)}"
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def changed_fields(scenario: Fields) -> dict[str, Any]:
    """The given fields that differ from their defaults."""
    given = scenario.given_fields()
    return {name: plain(v) for name, v in given.items() if DECLARATIONS[name].is_changed(v)}
