"""Code and files behind a job: sending them to workers, and noticing that they have changed."""

import ast
import functools
import hashlib
import importlib.util
import inspect
import re
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from types import ModuleType

import cloudpickle

from noma_gym.scenario import code_digest
from noma_gym.support import OWN_PACKAGES
from noma_train.runtime import is_users_source

UNFILED_CODE = "code that has no file, as in a notebook, and so may have changed"
_NAMED_CODE = re.compile(r"([\w.]+):[\w.]+")
_RL_LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib")
_distributions = functools.cache(metadata.packages_distributions)


def _is_own(name: str, file: str) -> bool:
    """Whether the user edits this module in place: beside a script, or in an editable install."""
    return is_users_source(file) and not any(
        each.read_text("RECORD") and Path(file).is_relative_to(str(each.locate_file("")))
        for each in map(metadata.distribution, _distributions().get(name.partition(".")[0], ()))
    )


def _source(name: str, is_wanted: Callable[[str, str], bool] = _is_own) -> Path | None:
    """Found without importing, since a function may import a module only once it is called."""
    top, *parts = name.split(".")
    spec = None
    with suppress(ValueError):  # a script, or a module that was made by hand, has none
        spec = importlib.util.find_spec(top)
    files = [getattr(sys.modules.get(name), "__file__", None if parts else spec and spec.origin)]
    for folder in (spec and spec.submodule_search_locations) or ():
        files += [Path(folder, *parts, "__init__.py"), f"{Path(folder, *parts)}.py"]
    wanted = (Path(file) for file in map(str, files) if is_wanted(name, file))
    return next(filter(Path.is_file, wanted), None)


@contextmanager
def own_code_by_value() -> Iterator[None]:
    """Here, cloudpickle saves the user's classes and functions, and not just their names.

    So a worker runs them as they are in this process, even if it cannot import them.
    """
    with ExitStack() as undo:
        for name, module in list(sys.modules.items()):
            if (
                isinstance(module, ModuleType)
                and name.partition(".")[0] not in _distributions()  # workers can import those
                and _is_own(name, str(vars(module).get("__file__")))
                and module.__name__ == name
                and name not in cloudpickle.list_registry_pickle_by_value()
            ):
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def code_digests(settings: object) -> dict[str, str]:
    """A digest of each own module that `settings` name as module:name, and of those it imports."""
    names = list(_named_modules(settings))
    is_unfiled = "__main__" in names and not _source("__main__")
    return ({UNFILED_CODE: uuid.uuid4().hex} if is_unfiled else {}) | _digests(names, _is_own)


def _digests(names: Iterable[str], is_wanted: Callable[[str, str], bool]) -> dict[str, str]:
    waiting, digests = list(names), {}
    while waiting:
        if (name := waiting.pop()) not in digests and (file := _source(name, is_wanted)):
            source, parent = file.read_bytes(), name.rpartition(".")[0]
            digests[name] = hashlib.sha256(source).hexdigest()
            package = name if file.stem == "__init__" else parent
            package = getattr(sys.modules.get(name), "__package__", package)
            with suppress(SyntaxError):  # the job that imports it will say so
                waiting += [parent, *_imports(source, package)]
    return digests


def were_edited(digests: dict[str, str]) -> bool:
    """Whether one of these own modules has changed since its digest was taken."""
    now = _digests(digests.keys() - {UNFILED_CODE}, _is_own)
    return any(digests.get(name, digest) != digest for name, digest in now.items())


def running_digest(references: Iterable[str | None], in_memory: Iterable[object] = ()) -> str:
    """Of what `code_digests` cannot see: installed code, and code as it is in this process.

    Args:
        references: As module:name. The source of their packages counts, if those are installed.
        in_memory: Functions and classes, whose files may have been edited since their import.
    """
    names = list(_named_modules(list(references)))
    homes = {name.partition(".")[0] for name in names} - {*OWN_PACKAGES, *_RL_LIBRARIES}

    def is_installed_home(name: str, file: str) -> bool:
        return name.partition(".")[0] in homes and file.endswith(".py") and not _is_own(name, file)

    installed = sorted(_digests(names, is_installed_home).items())
    return code_digest([installed, *map(code_digest, in_memory)])


def function_digests(function: object) -> dict[str, str] | None:
    """None if files do not decide what it does, as for a closure or a function in a notebook."""
    if not inspect.isfunction(function) or "<" in function.__qualname__ or function.__closure__:
        return None
    if not hasattr(sys.modules.get(function.__module__), "__file__"):  # as after runpy.run_path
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
