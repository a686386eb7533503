"""A digest of a user's class: its methods, and the user's own helpers and constants that they name.

It reads the compiled code and not a file. So it describes what runs, works in a notebook, is the
same on a worker, and ignores comments and layout. Another version of Python gives another digest.
"""

import dataclasses
import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Iterator
from enum import Enum
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace

import numpy as np

from noma_gym.support import OWN_PACKAGES, is_installed

_DIGITS = 16
_METHOD_TYPES = FunctionType, staticmethod, classmethod, property
_WITHOUT_EFFECT = "_abc_impl", "__annotate_func__", "__repr__"


def code_digest(value: object) -> str:
    """Of a class, a function or plain data. Libraries count by their names alone."""
    return hashlib.sha256(_description(value).encode()).hexdigest()[:_DIGITS]


def mentions(value: object, *names: str) -> bool:
    """Whether any of these names stands in the code that the digest covers."""
    text = _description(value)
    return any(f"'{name}'" in text for name in names)


def _description(value: object) -> str:
    return repr(_Walk(_package(getattr(value, "__module__", ""))).describe(value))


def _package(module: object) -> str:
    return str(module).partition(".")[0]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class _Walk:
    def __init__(self, home: str) -> None:
        self._home = home  # the user's package, which may be installed like a library
        self._seen: dict[int, object] = {}  # it keeps them alive, so that no id comes twice

    def _is_own(self, module: str) -> bool:
        package = _package(module)
        if package in (*OWN_PACKAGES, "builtins"):
            return False
        file = str(getattr(sys.modules.get(package), "__file__", ""))
        is_library = package in sys.stdlib_module_names or is_installed(file)
        return package in (self._home, "__main__") or not is_library

    def describe(self, value: object, names: tuple[str, ...] = ()) -> object:
        """Plain data that is equal in every process. `names` are the attributes to look for."""
        match value:
            case None | int() | float() | complex() | str() | bytes() | np.generic():
                return repr(value)
            case slice() | range() | Enum() | PurePath():
                return repr(value)
            case np.ndarray() if value.dtype != object:
                return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
            case tuple() | list() | np.ndarray():
                return [self.describe(each, names) for each in value]
            case set() | frozenset():
                return sorted(repr(self.describe(each)) for each in value)
            case dict():
                return self.describe(list(value.items()), names)
            case CodeType():
                return value.co_code, value.co_names, self.describe(value.co_consts)
            case functools.partial():
                return self.describe([value.func, value.args, value.keywords])
            case staticmethod() | classmethod():
                return self.describe(value.__func__)
            case property():
                return self.describe(value.fget)
            case functools.cached_property():
                return self.describe(value.func)
            case ModuleType():
                found = [name for name in names if name in vars(value)]
                found *= self._is_own(value.__name__)
                others = tuple(sorted({*names} - {*found}))  # modules may form a cycle
                return value.__name__, self.describe([vars(value)[name] for name in found], others)
        if inspect.ismethod(value):
            return self.describe([value.__func__, value.__self__])
        return self._object(value)

    def _object(self, value: object) -> object:
        name = getattr(value, "__name__", type(value).__name__)
        if id(value) in self._seen:
            return name
        self._seen[id(value)] = value
        wrapped = self.describe(getattr(value, "__wrapped__", None))  # as by a cache or numba
        owner = value if isinstance(value, type | FunctionType) else type(value)
        if not self._is_own(owner.__module__):
            return name, wrapped, self._library_state(value)
        if isinstance(value, FunctionType):
            return wrapped, self._function(value)
        if isinstance(value, type):
            return name, self.describe([value.__bases__, _members(value)])
        state = getattr(value, "__dict__", {})
        if dataclasses.is_dataclass(value):
            state = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
        return self.describe([type(value), state])

    def _library_state(self, value: object) -> object:
        """What tells two objects of a library apart, such as SciPy's frozen distributions."""
        if isinstance(value, type) or hasattr(value, "__name__"):
            return None
        if isinstance(value, SimpleNamespace):
            return self.describe(vars(value))
        arguments = [getattr(value, name, None) for name in ("args", "kwds")]
        return re.sub(r" at 0x\w+", "", repr(value), flags=re.IGNORECASE), self.describe(arguments)

    def _function(self, function: FunctionType) -> object:
        code, namespace = function.__code__, function.__globals__
        names = tuple(sorted(set(_names_in(code))))
        used = {name: namespace[name] for name in names if name in namespace}
        enclosed = [each.cell_contents for each in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        return self.describe([code, used, enclosed, defaults], names)


def _members(kind: type) -> list[tuple[str, object]]:
    """Without Python's own records. A dataclass's defaults count through its `__init__`."""
    return [
        (name, member)
        for name, member in sorted(vars(kind).items())
        if name not in _WITHOUT_EFFECT
        and not inspect.ismemberdescriptor(member)  # a slot, which pickling by value drops
        and (not name.startswith("__") or isinstance(member, _METHOD_TYPES))
    ]
