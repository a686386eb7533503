"""Users' own code, named as `module:name`."""

import importlib
import sys
from operator import attrgetter
from pathlib import Path
from typing import Any

from noma_gym.errors import InputError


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
