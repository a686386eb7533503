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


# For each kernel, by its id: the source files that it is built from.
_FILES: dict[int, frozenset[str]] = {}


def _source_files(function: Callable) -> frozenset[str]:
    """Its own file, and those behind each kernel that its module or its closure holds."""
    enclosed = (each.cell_contents for each in function.__closure__ or ())
    in_reach = (_FILES.get(id(value), ()) for value in (*function.__globals__.values(), *enclosed))
    return frozenset([inspect.getfile(function)]).union(*in_reach)


@functools.cache
def _digest(files: frozenset[str]) -> str:
    sources = sorted(Path(file).read_bytes() for file in files)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


def _cached(function: Function, *, allocates: bool) -> Function:
    # Numba's cache misses edits to a callee in another file, so their digest goes in the name.
    files = _source_files(function)
    function.__qualname__ += f"_{_digest(files)}"
    kernel = numba.njit(cache=True, error_model="numpy", _nrt=allocates)(function)
    _FILES[id(kernel)] = files
    return kernel


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. No fast-math: every batch size must agree exactly."""
    return _cached(function, allocates=True)


def compiled_in_place(function: Function) -> Function:
    """The same for a loop that creates no array, which saves counting references to its views."""
    return _cached(function, allocates=False)


def inlined(function: Function) -> Function:
    """A plain function that compiled loops may also call, at no cost."""
    _FILES[id(function)] = _source_files(function)
    return register_jitable(error_model="numpy", forceinline=True)(function)
