"""Imports that wait: users' own code, slow modules and optional extras."""

import importlib.util
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from operator import attrgetter
from pathlib import Path
from typing import Any

from noma_gym.support.errors import InputError, MissingExtra

_own_folders: dict[str, None] = {}  # those from which `import_named` has loaded the user's code
_lent_folders: list[str] = []  # on `sys.path` until the last block of `running_own_code` ends
_lock, _n_running = threading.Lock(), 0


@contextmanager
def running_own_code() -> Iterator[None]:
    """Keep the folders of the user's modules on `sys.path` in this block, and no longer.

    Their code can then import its siblings at any time, and a new process can unpickle its
    classes. Decorate whatever may call code that `import_named` found.
    """
    global _n_running
    with _lock:
        _n_running += 1
        for folder in _own_folders:
            _lend(folder)
    try:
        yield
    finally:
        with _lock:
            _n_running -= 1
            while _lent_folders and not _n_running:
                with suppress(ValueError):
                    sys.path.remove(_lent_folders.pop())


def _lend(folder: str) -> None:
    if folder not in sys.path:
        sys.path.append(folder)
        _lent_folders.append(folder)


@running_own_code()
def import_named(reference: str) -> Any:
    """Import from the installed packages or, as `python -m` would, the working folder."""
    module_name, _, attribute = reference.partition(":")
    if not all(part.isidentifier() for part in f"{module_name}.{attribute}".split(".")):
        raise InputError(f"{reference!r} must have the form module:name, such as my_code:Policy")
    if PathFinder.find_spec(module_name.partition(".")[0], [folder := str(Path.cwd())]):
        with _lock:
            _own_folders[folder] = None
            _lend(folder)
    try:
        module = importlib.import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise InputError(
            f"cannot import {reference}: {error}; install it, or run from the folder that holds it"
        ) from error
    try:
        return attrgetter(attribute)(module)
    except AttributeError:
        raise InputError(f"module {module_name} has no {attribute!r}; check {reference}") from None


def lazy_names(
    package: str, **names_by_module: str
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, which load each name's module on first use.

    This keeps numba, torch and matplotlib out of light imports. Names are separated by spaces.
    """
    homes = {name: module for module, names in names_by_module.items() for name in names.split()}

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)

    return find, lambda: sorted({*vars(sys.modules[package]), *homes})


def _install_commands(extra: str) -> str:
    """Naming the extra's own packages works for an install from a wheel or from git too."""
    from importlib import metadata

    in_a_clone = f"in a clone of noma-gym, run: pip install '.[{extra}]'"
    try:
        declared = [line.partition(";") for line in metadata.requires("noma-gym") or ()]
    except metadata.PackageNotFoundError:
        return in_a_clone
    packages = " ".join(
        f'"{package.strip()}"' for package, _, marker in declared if extra in marker
    )
    return f"run: pip install {packages}; or, {in_a_clone}" if packages else in_a_clone


def require_extra(extra: str, *modules: str) -> None:
    """Say what to install if one of an extra's modules is absent."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise MissingExtra(
                f"this needs {module}, which comes with the extra '{extra}'; "
                + _install_commands(extra)
            )
