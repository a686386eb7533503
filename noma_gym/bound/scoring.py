"""The score: how much of the optimum a policy earned."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.support import InputError


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    array = np.atleast_1d(given)
    if array.size == 0 or array.dtype.kind not in "iuf":
        raise InputError(
            f"{name} must be numbers, one for each episode; an optimum's number is its .value"
        )
    return array


def score(values: ArrayLike, optima: ArrayLike) -> Any:
    """The fraction of the optimum that a policy earned: sum(values) / sum(optima).

    Args:
        values: (..., episodes) each episode's (total utility - penalty x final violation) /
            horizon, which is its return x `max_performance` / horizon.
        optima: (..., episodes) the `value` of each episode's optimum.

    Returns:
        A number, or an array over any leading axes. It is NaN unless the optima sum to more than
        0, since the ratio would then rank policies backwards.

    Example:
        >>> import noma_gym
        >>> float(noma_gym.score([3, 6], [4, 8]))
        0.75
    """
    earned, possible = _numbers("values", values), _numbers("optima", optima)
    if earned.shape[-1] != possible.shape[-1]:
        raise InputError(
            f"got {earned.shape[-1]} values for {possible.shape[-1]} optima; pair them"
        )
    total = possible.sum(axis=-1)
    return earned.sum(axis=-1) / np.where(total > 0, total, np.nan)
