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
    """sum(values) / sum(optima) over episodes, which are the last axis.

    An episode's value is (total utility - penalty x final violation) / horizon, which is its return
    x `max_performance` / horizon. The score is NaN unless the optima sum to more than 0, since the
    ratio would then rank policies backwards.
    """
    earned, possible = _numbers("values", values), _numbers("optima", optima)
    if earned.shape[-1] != possible.shape[-1]:
        raise InputError(
            f"got {earned.shape[-1]} values for {possible.shape[-1]} optima; pair them"
        )
    total = possible.sum(axis=-1)
    return earned.sum(axis=-1) / np.where(total > 0, total, np.nan)
