"""The decorators behind every compiled loop."""

import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted, register_jitable

from noma_gym.numerics.cache import KernelCache

Function = TypeVar("Function", bound=Callable)

# For each kernel: a digest of all that it is built from.
_DIGESTS: dict[Callable, str] = {}


@functools.cache
def _file_digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _described(value: Any) -> str | None:
    """Text that stands for a kernel or a number that the compiler would build in."""
    if inspect.isfunction(value) or is_jitted(value):
        return _DIGESTS.get(value)
    return repr(value) if isinstance(value, int | float) else None


def _digest(function: Callable) -> str:
    """Of its own file, the kernels and numbers that its module holds, and what it encloses."""
    enclosed = [each.cell_contents for each in function.__closure__ or ()]
    parts = (
        function.__qualname__,
        _file_digest(inspect.getfile(function)),
        [text for value in function.__globals__.values() if (text := _described(value))],
        [_described(value) or pickle.dumps(value) for value in enclosed],
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _cached(function: Function, *, allocates: bool) -> Function:
    # The name identifies the code, both on disk and among the symbols of a running process.
    digest = _digest(function)
    function.__qualname__ += f"_{digest}"
    kernel = numba.njit(error_model="numpy", _nrt=allocates, no_cfunc_wrapper=True)(function)
    kernel._cache = KernelCache(function)
    _DIGESTS[kernel] = digest
    return kernel


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. No fast-math: every batch size must agree exactly."""
    return _cached(function, allocates=True)


def compiled_in_place(function: Function) -> Function:
    """The same for a loop that creates no array, which saves counting references to its views."""
    return _cached(function, allocates=False)


def inlined(function: Function) -> Function:
    """A plain function that compiled loops may also call, at no cost."""
    _DIGESTS[function] = _digest(function)
    return register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(function)
