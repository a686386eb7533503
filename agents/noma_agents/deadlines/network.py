"""The learned value of the queues that a set leaves behind, and the choice of the best set.

One small network describes a user, and another values the sum of the descriptions. No weight
belongs to a user, so they fit any cell. They are written once, for NumPy and for torch.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from noma_agents.deadlines.features import FEATURES, Inputs, network_inputs
from noma_gym.numerics import compiled_in_place
from noma_gym.tasks.deadlines.observation import Reader

if TYPE_CHECKING:
    from torch import Tensor

Array = TypeVar("Array", np.ndarray, "Tensor")
_USER_LAYERS, JOINT_LAYERS = ("first", "second"), ("joint", "joint_2", "joint_3")
_TIE_PACKETS = 1e-4  # so that rounding, which depends on the batch, does not choose among equals


def shapes(width: int, joint_layers: int) -> dict[str, tuple[int, ...]]:
    found: dict[str, tuple[int, ...]] = {}
    for name in (*_USER_LAYERS, *JOINT_LAYERS[:joint_layers]):
        found |= {name: (FEATURES if name == "first" else width, width), f"{name}_bias": (width,)}
    return found | {"last": (width,), "direct": (width,), "last_bias": (1,)}


def _relu(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, np.float32(0), out=values)


def _through(
    names: tuple[str, ...], weights: Mapping[str, Array], x: Array, relu: Callable
) -> Array:
    for name in filter(weights.__contains__, names):
        x = relu(x @ weights[name] + weights[f"{name}_bias"])
    return x


def describe(weights: Mapping[str, Array], features: Array, relu: Callable = _relu) -> Array:
    return _through(_USER_LAYERS, weights, features, relu)


def value(weights: Mapping[str, Array], sums: Array, relu: Callable = _relu) -> Array:
    hidden = _through(JOINT_LAYERS, weights, sums, relu)
    return hidden @ weights["last"] + sums @ weights["direct"] + weights["last_bias"]


@compiled_in_place
def _add_changes(
    inputs: Inputs, of_users: np.ndarray, of_offers: np.ndarray, sums: np.ndarray
) -> None:
    for offer in range(len(of_offers)):
        total, before = sums[inputs.candidates[offer]], of_users[inputs.owners[offer]]
        for index in range(len(total)):
            total[index] += of_offers[offer, index] - before[index]


class Valued(NamedTuple):
    inputs: Inputs
    values: np.ndarray  # (batch, m), and -inf for the sets that are no candidates

    @property
    def best(self) -> np.ndarray:
        return (self.values >= self.values.max(axis=1, keepdims=True) - _TIE_PACKETS).argmax(axis=1)

    def afterstates(self, actions: np.ndarray) -> np.ndarray:
        """(batch, n, FEATURES) as these candidates leave the users."""
        inputs, features = self.inputs, self.inputs.users.copy()
        rows, groups = np.divmod(inputs.sets[inputs.candidates], self.values.shape[1])
        chosen = np.flatnonzero(groups == actions[rows])
        features[inputs.owners[chosen]] = inputs.offers[chosen]
        return features.reshape(len(actions), -1, FEATURES)


def value_sets(
    weights: Mapping[str, np.ndarray], observations: np.ndarray, reader: Reader
) -> Valued:
    inputs, batch, m = network_inputs(observations, reader), len(observations), len(reader.members)
    of_users = describe(weights, inputs.users)
    sums = np.einsum("bnw->bw", of_users.reshape(batch, -1, of_users.shape[1]))[inputs.sets // m]
    _add_changes(inputs, of_users, describe(weights, inputs.offers), sums)
    values = np.full(batch * m, -np.inf, np.float32)
    values[inputs.sets] = value(weights, sums)
    return Valued(inputs, values.reshape(batch, m))
