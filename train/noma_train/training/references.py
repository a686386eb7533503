"""Classes and functions as text of the form "module:name", so that settings stay plain data."""

from collections.abc import Callable, Mapping
from typing import Any

from noma_gym import InputError
from noma_gym.support import import_named

# SB3 names its keywords that take code in this way: activation_fn, optimizer_class.
_CODE_SUFFIXES = ("_fn", "_class")


def reference_to(keyword: str, code: object) -> str:
    reference = f"{getattr(code, '__module__', '')}:{getattr(code, '__qualname__', '')}"
    try:
        is_found = import_named(reference) is code
    except InputError:
        is_found = False
    if not is_found:
        raise InputError(
            f"a run stores {keyword} by its name, and {code!r:.60} cannot be imported by name; "
            "give a class or function that is defined at the top level of a module"
        )
    return reference


def with_references(keywords: Mapping[str, object]) -> dict[str, Any]:
    """Text is imported and written again, so that one class has only one spelling."""
    return _convert(keywords, lambda name, value: reference_to(name, _imported(name, value)))


def with_code(keywords: Mapping[str, object]) -> dict[str, Any]:
    return _convert(keywords, _imported)


def _imported(name: str, value: object) -> object:
    return import_named(value) if isinstance(value, str) else value


def _convert(
    keywords: Mapping[str, object], convert: Callable[[str, object], object]
) -> dict[str, Any]:
    converted = {}
    for name, value in keywords.items():
        if isinstance(value, Mapping):
            value = _convert(value, convert)
        elif str(name).endswith(_CODE_SUFFIXES) and value is not None:
            value = convert(name, value)
        converted[name] = value
    return converted
