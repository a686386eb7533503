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
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numba

from noma_gym.numerics.fingerprint import digest, fingerprint
from noma_gym.support import write_atomically

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.codegen import Codegen
    from numba.core.compiler import CompileResult
    from numba.core.dispatcher import Dispatcher

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache  # so that each process says it once
def _say_compiling() -> None:
    logging.getLogger("noma_gym").info("Compiling for this machine. Later runs will start sooner.")


@functools.cache
def _warn_uncached(advice: str) -> None:
    warnings.warn(
        f"noma-gym cannot save its compiled code, so every run will compile it again; {advice}",
        stacklevel=1,
    )


@contextmanager
def _uncached_on_error() -> Iterator[None]:
    """Numba has no public way to store compiled code, and a private one can change in any way."""
    try:
        yield
    except Exception:
        _warn_uncached(f"upgrade noma-gym, or install an older numba than {numba.__version__}")


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _read(paths: list[Path]) -> bytes:
    """The first whole payload, or nothing."""
    for path in paths:
        with suppress(OSError):
            stored = path.read_bytes()
            if stored[:_CHECKSUM_BYTES] == _checksum(path, payload := stored[_CHECKSUM_BYTES:]):
                return payload
    return b""


def user_cache_dir(name: str) -> str:
    from numba.misc import appdirs

    return appdirs.user_cache_dir(name)


def keep_on_disk(kernel: "Dispatcher") -> None:
    with _uncached_on_error():
        kernel._cache = KernelCache(kernel)  # type: ignore[attr-defined]


class KernelCache:
    """The cache of one compiled function, in the place of numba's empty one."""

    def __init__(self, kernel: "Dispatcher") -> None:
        self._kernel, self._empty = kernel, kernel._cache  # type: ignore[attr-defined]

    def __getattr__(self, name: str) -> object:
        return getattr(self._empty, name)

    def load_overload(self, *arguments: object, **keywords: object) -> "CompileResult | None":
        with _uncached_on_error():
            return self._load(*arguments, **keywords)
        return None

    def save_overload(self, *arguments: object, **keywords: object) -> None:
        with _uncached_on_error():
            self._save(*arguments, **keywords)

    def _paths(self, signature: object, codegen: "Codegen") -> list[Path]:
        """Where to look and to save, in order. A cluster's nodes may differ in their processors."""
        function = self._kernel.py_func
        key = digest([fingerprint([self._kernel, signature]), codegen.magic_tuple()])
        # Code from the disk joins the symbols of this process, so different code needs other names.
        function.__qualname__ = f"{function.__name__}_{key}"
        name = f"{function.__name__[:40]}.{key}.nbc"
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR, "noma_gym", name)]
        beside_source = Path(inspect.getfile(function)).parent / "__pycache__"
        folders = beside_source, Path(user_cache_dir("numba"), "noma_gym")
        return [folder / name for folder in folders if folder.is_absolute()]  # no home leaves "~"

    def _load(self, signature: object, context: "BaseContext") -> "CompileResult | None":
        numba.config.reload_config()  # as the compiler would
        context.refresh()
        if not (payload := _read(self._paths(signature, context.codegen()))):
            _say_compiling()
            return None
        return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def _save(self, signature: object, result: "CompileResult") -> None:
        if result.library.has_dynamic_globals:  # it holds addresses in this process
            return
        payload = numba.core.serialize.dumps(result._reduce())
        for path in self._paths(signature, result.codegen):
            with suppress(OSError):
                return write_atomically(path, _checksum(path, payload) + payload)
        _warn_uncached(
            "set the environment variable NUMBA_CACHE_DIR to a writable folder with free space"
        )
