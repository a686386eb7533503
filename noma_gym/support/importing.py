"""Imports that wait: users' own code, slow modules and optional extras."""

import importlib.util
import sys
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any

from noma_gym.support.errors import InputError, MissingExtra


def import_named(reference: str) -> Any:
    """Import from the installed packages or, as `python -m` would, the working folder."""
    module_name, _, attribute = reference.partition(":")
    if not all(part.isidentifier() for part in f"{module_name}.{attribute}".split(".")):
        raise InputError(f"{reference!r} must have the form module:name, such as my_code:Policy")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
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
