"""The learned scheduler's network, written once for NumPy and for torch.

One small network values a user's queue, given a sum over the other users. A set scores what it
adds to the values of its members' queues. No weight belongs to a user, so any cell fits.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from noma_agents.deadlines.features import FEATURES

Array: TypeAlias = Any  # of NumPy or of torch
_GAIN = 8  # lets weights near 1 give sharp preferences


def shapes(width: int) -> dict[str, tuple[int, ...]]:
    return {
        "pool": (FEATURES, width // 2),
        "pool_bias": (width // 2,),
        "context": (width // 2, width),
        "first": (FEATURES, width),
        "first_bias": (width,),
        "second": (width, width),
        "second_bias": (width,),
        "last": (width,),
    }


def offer_gains(
    weights: Mapping[str, Array],
    users: Array,
    offers: Array,
    n_users: int,
    relu: Callable[[Array], Array],
    of_owners: Callable[[Array], Array],
) -> Array:
    """(offers,) from `Inputs`. `of_owners` takes the row of each offer's user."""
    pooled = relu(users @ weights["pool"] + weights["pool_bias"])
    pooled = pooled.reshape(-1, n_users, pooled.shape[1])
    others = (pooled.sum(1)[:, None] - pooled).reshape(len(users), -1) / 4
    context = others @ weights["context"] + weights["first_bias"]

    def value(features: Array, context: Array) -> Array:
        hidden = relu(features @ weights["first"] + context)
        return relu(hidden @ weights["second"] + weights["second_bias"]) @ weights["last"]

    return _GAIN * (value(offers, of_owners(context)) - of_owners(value(users, context)))
