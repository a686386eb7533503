"""Compiled code on disk, where no fault of the disk or of another process can break a run.

Numba's own cache keeps an index of numbered files, which processes that compile at the same time
can leave pointing to the wrong code. Here each file is named after what it holds, is written in one
step, and starts with a checksum. A file that is missing or damaged is compiled again.
"""

import functools
import hashlib
import inspect
import logging
import pickle
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import user_cache_dir

from noma_gym.support import write_atomically

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache  # so that each process says it once
def _say_compiling() -> None:
    logging.getLogger("noma_gym").info("Compiling for this machine. Later runs will start sooner.")


@functools.cache
def _warn_uncached() -> None:
    warnings.warn(
        "noma-gym cannot save its compiled code, so every run will compile it again; set the "
        "environment variable NUMBA_CACHE_DIR to a writable folder with free space",
        stacklevel=1,
    )


def _described(kind: Any) -> Any:
    """A numba type as text. Its own name leaves out the order of a named tuple's fields."""
    if not isinstance(kind, tuple | numba.types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", None), getattr(kind, "fields", None)
    return named, [_described(part) for part in kind]


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


class KernelCache(caching.NullCache):
    """The cache of one function, whose name must change whenever its code would."""

    def __init__(self, function: Callable) -> None:
        self._name, self._source = function.__name__, Path(inspect.getfile(function))
        self._identity = function.__module__, function.__qualname__

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        """Where to look and to save, in order. A cluster's nodes may differ in their processors."""
        platform = numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple()
        key = repr((self._identity, _described(signature), platform))
        name = f"{self._name[:40]}.{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc"
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR, "noma_gym", name)]
        folders = self._source.parent / "__pycache__", Path(user_cache_dir("numba"), "noma_gym")
        return [folder / name for folder in folders if folder.is_absolute()]  # no home leaves "~"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context.codegen()):
            with suppress(OSError):
                stored = path.read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == _checksum(path, payload):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        _say_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses in this process
            return
        payload = serialize.dumps(result._reduce())
        for path in self._paths(signature, result.codegen):
            with suppress(OSError):
                return write_atomically(path, _checksum(path, payload) + payload)
        _warn_uncached()
