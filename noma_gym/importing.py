"""Imports that wait: users' own code, slow modules and optional extras."""

import importlib.util
import sys
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any

from noma_gym.errors import InputError, MissingExtra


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


def lazy_attributes(package: str, modules: dict[str, str]) -> Callable[[str], Any]:
    """A package's `__getattr__` that imports each name from its module on first use."""

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.{modules[name]}"), name)

    return find


def require_extra(extra: str, *modules: str) -> None:
    """Name the extra to install if one of its modules is absent."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise MissingExtra(
                f"this needs {module}, which comes with the extra '{extra}'; in a clone of "
                f"noma-gym, run: pip install '.[{extra}]'"
            )
