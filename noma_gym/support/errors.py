"""The errors that bad input raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the field and says how to fix it."""


class InfeasibleDemands(InputError):
    """Share bounds that no scheduler can meet."""


class UnknownKeyword(InputError, TypeError):
    """A keyword that is not taken. Libraries that probe for one expect Python's own error."""


class MissingExtra(InputError, ImportError):
    """An optional dependency is not installed."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name: it suggests the nearest one, or else lists them all."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    if nearest:
        return InputError(f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?")
    return InputError(f"unknown {kind} {name!r}; choose from: {', '.join(choices) or 'none'}")


def unknown_keyword(kind: str, name: str, known: Iterable[str]) -> UnknownKeyword:
    """The same, in words that TorchRL recognises when it probes for `frameskip`."""
    return UnknownKeyword(
        f"got an unexpected keyword argument {name!r}: {unknown_name(kind, name, known)}"
    )
