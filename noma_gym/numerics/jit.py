"""The decorators behind every compiled loop."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from noma_gym.numerics.cache import keep_on_disk

Function = TypeVar("Function", bound=Callable)


def _cached(function: Function, *, allocates: bool) -> Function:
    kernel = numba.njit(error_model="numpy", _nrt=allocates, no_cfunc_wrapper=True)(function)
    if numba.config.DISABLE_JIT:
        return function
    keep_on_disk(kernel)
    return cast(Function, kernel)


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. No fast-math: every batch size must agree exactly."""
    return _cached(function, allocates=True)


def compiled_in_place(function: Function) -> Function:
    """The same for a loop that creates no array, which saves counting references to its views."""
    return _cached(function, allocates=False)


def inlined(function: Function) -> Function:
    """A plain function that compiled loops may also call, at no cost. It must not call itself."""
    return register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(function)


@inlined
def copy_into(target: np.ndarray | np.flatiter, source: np.ndarray | np.flatiter) -> None:
    """Numba's slice assignment runs several times slower, and takes seconds to compile."""
    for index in range(len(target)):
        target[index] = source[index]
