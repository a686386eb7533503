"""Classes and functions as text of the form "module:name", so that settings stay plain data."""

from collections.abc import Mapping

from noma_agents.catalogue import Hyperparameters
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


def with_code(keywords: Mapping[str, object], *, as_text: bool = False) -> Hyperparameters:
    """Imports what they name. `as_text` names it again, so that a class has only one spelling."""
    converted = {}
    for name, value in keywords.items():
        if isinstance(value, Mapping):
            value = with_code(value, as_text=as_text)
        elif str(name).endswith(_CODE_SUFFIXES) and value is not None:
            code = import_named(value) if isinstance(value, str) else value
            value = reference_to(name, code) if as_text else code
        converted[name] = value
    return converted
