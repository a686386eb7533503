"""A digest of everything that the compiler builds into a loop.

Numba freezes the global values that a function names, and copies in the functions that it calls.
So the digest follows the same names. It reads the code that is running and not its file, so an edit
changes the digests of only those loops that it affects.
"""

import enum
import hashlib
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType

import llvmlite
import numba
import numpy as np

# Their versions stand for their contents.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
_SETTINGS_THAT_CHANGE_CODE = (
    "BOUNDSCHECK",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "DEBUGINFO_DEFAULT",
    "ENABLE_AVX",
    "EXTEND_VARIABLE_LIFETIMES",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)

# If a value changes while a program runs, what was compiled before still holds the old one. So a
# function is known by all the digests that it has had in this process.
_HISTORIES: dict[FunctionType, dict[str, None]] = {}


def digest(described: object) -> str:
    return hashlib.sha256(repr(described).encode()).hexdigest()[:24]


def fingerprint(value: object) -> str:
    """Of a function, or of the numba types of its arguments."""
    return digest(_Walk().describe(value))


def _compiler() -> list[object]:
    settings = [getattr(numba.config, name, None) for name in _SETTINGS_THAT_CHANGE_CODE]
    return [sys.version, numba.__version__, llvmlite.__version__, np.__version__, *settings]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _is_library(module: str | None) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES


class _Walk:
    def __init__(self) -> None:
        self.functions: dict[FunctionType, str] = {}

    def describe(self, value: object, names: tuple[str, ...] = ()) -> object:
        """Plain data that is equal in every process. `names` are the attributes to look for."""
        match value:
            case None | int() | float() | complex() | str() | bytes() | slice() | enum.Enum():
                return repr(value)
            case np.ndarray() | np.generic():
                contents = hashlib.sha256(value.tobytes()).hexdigest()
                return str(value.dtype), value.shape, value.strides, contents
            case tuple() | list():
                return self.describe(type(value)), [self.describe(each, names) for each in value]
            case frozenset():
                return sorted(map(repr, value))
            case np.dtype():
                return str(value)
            case CodeType():
                body = value.co_code, value.co_exceptiontable, self.describe(value.co_consts)
                return body, value.co_names, value.co_varnames, value.co_freevars, value.co_argcount
            case ModuleType():
                return self._module(value, names)
            case numba.types.Type():
                return self._numba_type(value)
            case enum.EnumType():
                return value.__module__, value.__qualname__, repr(value.__members__)
            case type():
                return value.__module__, value.__qualname__, getattr(value, "_fields", None)
            case FunctionType() if not _is_library(value.__module__):
                return self._function(value)
        if (wrapped := inspect.unwrap(value)) is not value:  # type: ignore[arg-type]
            options = getattr(value, "targetoptions", {})
            return self.describe(wrapped), self.describe(sorted(options.items()))
        return getattr(value, "__module__", None), getattr(value, "__name__", None)

    def _function(self, function: FunctionType) -> str:
        if function not in self.functions:
            self.functions[function] = function.__name__  # for a function that calls itself
            code, namespace = function.__code__, function.__globals__
            names = tuple(sorted({name for each in _with_nested(code) for name in each.co_names}))
            built_in = [
                [(name, namespace[name]) for name in names if name in namespace],
                [each.cell_contents for each in function.__closure__ or ()],
                function.__defaults__,
                sorted((function.__kwdefaults__ or {}).items()),
            ]
            identity = function.__module__, code.co_qualname, _compiler()
            history = _HISTORIES.setdefault(function, {})
            history[digest([identity, self.describe([code, built_in], names)])] = None
            self.functions[function] = digest(history)
        return self.functions[function]

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> object:
        found = []
        for name in () if _is_library(module.__name__) else names:
            if hasattr(module, name):
                others = tuple(each for each in names if each != name)  # modules may form a cycle
                found.append((name, self.describe(getattr(module, name), others)))
        return module.__name__, found

    def _numba_type(self, kind: numba.types.Type) -> object:
        """Its name leaves out a named tuple's fields, an enum's values and a function's code."""
        if isinstance(kind, numba.types.Dispatcher):
            return self.describe(kind.dispatcher)
        if isinstance(kind, numba.types.Function):
            return self.describe(kind.typing_key)
        parts = list(kind) if isinstance(kind, numba.types.BaseTuple) else str(kind)
        return self.describe([getattr(kind, "instance_class", None), parts])
