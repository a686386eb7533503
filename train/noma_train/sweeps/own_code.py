"""Code and files behind a job: sending them to workers, and noticing that they have changed."""

import ast
import functools
import hashlib
import importlib.metadata
import importlib.util
import inspect
import re
import site
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType

import cloudpickle

UNFILED_CODE = "code that has no file, as in a notebook, and so may have changed"
_NAMED_CODE = re.compile(r"([\w.]+):[\w.]+")


@functools.cache
def _installed_names() -> set[str]:
    ours = {"noma_gym", "noma_agents", "noma_train"}
    return {*importlib.metadata.packages_distributions(), *sys.stdlib_module_names, *ours}


def _own_modules() -> dict[str, ModuleType]:
    """The imported modules that were not installed as a package, such as those beside a script."""
    libraries = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    return {
        name: module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and not file.startswith(libraries)
        and module.__name__ == name
        and name.partition(".")[0] not in _installed_names()
    }


def pickle_with_code(value: object) -> bytes:
    """The pickle holds the user's classes and functions themselves, and not just their names.

    So a worker runs them as they are in this process, even if it cannot import them.
    """
    with ExitStack() as undo:
        for name, module in _own_modules().items():
            if name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(value)


def code_digests(settings: object) -> dict[str, str]:
    """A digest of each own module that `settings` name as module:name, and of those it imports."""
    waiting, digests = list(_named_modules(settings)), {}
    own = _own_modules() if waiting else {}
    if "__main__" in waiting and "__main__" not in own:
        digests[UNFILED_CODE] = uuid.uuid4().hex
    while waiting:
        if (name := waiting.pop()) in own and name not in digests:
            source = Path(str(own[name].__file__)).read_bytes()
            digests[name] = hashlib.sha256(source).hexdigest()
            waiting += [name.rpartition(".")[0], *_imports(source, own[name].__package__)]
    return digests


def function_digests(function: object) -> dict[str, str] | None:
    """None if files do not decide what it does, as for a closure or a function in a notebook."""
    if not inspect.isfunction(function) or "<" in function.__qualname__ or function.__closure__:
        return None
    digests = code_digests(f"{function.__module__}:{function.__qualname__}")
    return None if UNFILED_CODE in digests else digests


def shipped_digests(agent: object) -> dict[str, str]:
    """A digest of each file that an agent reads by default. A later release may retrain it."""
    return {
        name: hashlib.sha256(parameter.default.read_bytes()).hexdigest()
        for name, parameter in inspect.signature(type(agent)).parameters.items()
        if isinstance(parameter.default, Path)
    }


def _named_modules(value: object) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _named_modules(item)
    elif isinstance(value, str) and (named := _NAMED_CODE.fullmatch(value)):
        yield named[1]


def _imports(source: bytes, package: str | None) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
