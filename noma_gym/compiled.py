"""The decorators behind every compiled loop."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable)


@functools.cache
def _kernel_digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.rglob("*.py")))
    kernels = b"".join(source for source in sources if b"noma_gym.compiled import" in source)
    return hashlib.sha256(kernels).hexdigest()[:6]


def _cached(function: Function, *, allocates: bool) -> Function:
    # Numba's cache misses edits to a callee in another file, so their digest goes in the name.
    package = Path(inspect.getfile(function)).parents[function.__module__.count(".") - 1]
    function.__qualname__ += f"_{_kernel_digest(Path(__file__).parent)}{_kernel_digest(package)}"
    return numba.njit(cache=True, error_model="numpy", _nrt=allocates)(function)


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. No fast-math: every batch size must agree exactly."""
    return _cached(function, allocates=True)


def compiled_in_place(function: Function) -> Function:
    """The same for a loop that creates no array, which saves counting references to its views."""
    return _cached(function, allocates=False)


def inlined(function: Function) -> Function:
    """A plain function that compiled loops may also call, at no cost."""
    return register_jitable(error_model="numpy", forceinline=True)(function)
