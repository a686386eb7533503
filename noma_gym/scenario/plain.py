"""Fields as plain data, which is how results record a scenario and how two are told apart."""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from noma_gym.scenario.declarations import DECLARATIONS
from noma_gym.scenario.discrete import DiscretePerformance
from noma_gym.scenario.samplers import sample_block, sampler_block_slots
from noma_gym.support import InputError
from noma_gym.traces import Traffic

if TYPE_CHECKING:
    from noma_gym.scenario.frozen import Scenario

_IDENTIFYING_VALUES, _MAX_IDENTIFYING_BLOCKS = 2**17, 64


def _sha256(arrays: Iterable[np.ndarray]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def plain(value: object) -> object:
    value = value.rows if isinstance(value, Traffic) else getattr(value, "snr_db", value)
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "sha256": _sha256([value])}
    if isinstance(value, DiscretePerformance):
        return {"values": value.values.tolist(), "probabilities": value.probabilities.tolist()}
    if callable(value):
        return f"{value.__module__}:{getattr(value, '__qualname__', type(value).__qualname__)}"
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def sampler_sha256(scenario: "Scenario") -> str:
    """A digest of what the sampler draws. Its name would miss a changed parameter or body."""
    block_values = sampler_block_slots(scenario) * len(scenario.virtual_users)
    n_blocks = min(_MAX_IDENTIFYING_BLOCKS, 1 + _IDENTIFYING_VALUES // block_values)
    blocks = [sample_block(scenario, seed) for seed in range(n_blocks)]
    if not np.array_equal(blocks[0], sample_block(scenario, 0)):
        raise InputError(
            "the performance sampler gave different values for the same rng, so agents would not "
            "face the same episodes; take all randomness from rng, and keep no state between calls"
        )
    return _sha256(blocks)


def changed_fields(scenario: "Scenario") -> dict[str, Any]:
    """The given fields that differ from their defaults."""
    given = {name: plain(value) for name, value in scenario.given_fields().items()}
    return {name: v for name, v in given.items() if v != plain(DECLARATIONS[name].default)}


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
