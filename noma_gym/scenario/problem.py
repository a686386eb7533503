"""The field `problem`: its settings, and how text and stored files name one."""

import ast
import dataclasses
import functools
import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from noma_gym.scenario.code_digest import code_digest
from noma_gym.support import InputError, import_named, unknown_name

PROBLEM_ENV_ID = "NomaProblem-v0"
_METHODS = (
    *("play", "action_space", "channel", "estimate", "best", "ceiling"),
    *("max_performance", "check", "structure", "picture"),
)
_MAX_LISTED_VALUES = 1000  # a larger array is named by its digest
_PACKAGED = "noma_gym.problems"  # the module that a bare name stands for


class NamedProblem:
    """What a scenario knows of a `noma_gym.Problem`, which is built on top of scenarios.

    The package's own problems go by their bare names, and may have an `env_id` of their own.
    """

    env_id: ClassVar[str] = PROBLEM_ENV_ID


@dataclass(frozen=True)
class StoredProblem:
    """What a file holds of a user's problem. It tells problems apart, but cannot be played."""

    name: str
    sha256: str
    env_id: str
    max_performance: float


def is_packaged(problem: object) -> bool:
    return type(problem).__module__.startswith(_PACKAGED)


def settings_of(problem: object) -> dict[str, object]:
    fields = dataclasses.fields(problem) if dataclasses.is_dataclass(problem) else ()
    is_real = isinstance(problem, NamedProblem)
    return {each.name: getattr(problem, each.name) for each in fields if each.init and is_real}


def with_settings(problem: Any, settings: Mapping[str, object]) -> NamedProblem:
    """A copy of a problem, in any form that the field takes, with some settings changed."""
    if problem is None:
        raise InputError(f"problem.{next(iter(settings))} needs a problem; give problem= too")
    problem = playable(checked_problem("problem", problem))
    _require_known(type(problem), settings)
    return dataclasses.replace(problem, **settings)


def refuse_loose_settings(problem: object, keywords: Mapping[str, object]) -> None:
    """For keywords that are no fields of a problem's scenario. A value may be `...`."""
    problem = _parsed(problem) if isinstance(problem, str) else problem
    for name in filter(keywords.__contains__, settings_of(problem)):
        module = "" if is_packaged(problem) else f"{type(problem).__module__}:"
        call = f"{type(problem).__name__}({name}={_written(keywords[name])})"
        raise InputError(
            f"{name} is a setting of the problem, and not a field of its scenario; write "
            f'problem={call} or --problem "{module}{call}", and vary it as problem.{name}'
        )


def _require_known(kind: type, settings: Mapping[str, object]) -> None:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    known = [each.name for each in fields if each.init]
    for name in settings:
        if name not in known:
            raise unknown_name(f"setting of {kind.__name__}", name, known)


def playable(problem: Any) -> Any:
    if isinstance(problem, StoredProblem):
        raise InputError(
            f"this was stored with the problem {problem.name}, whose code no file holds; give it "
            f'again, as problem={problem.name} or as --problem "your_module:{problem.name}"'
        )
    return problem


def _written(value: object) -> str:
    """A setting as Python reads it back. Equal settings, such as 2 and 2.0, are written alike."""
    if isinstance(value, np.ndarray | np.generic) and value.size <= _MAX_LISTED_VALUES:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_written, value))}{',' * (len(value) == 1)})"
    if value is ...:
        return "..."
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if value is None or isinstance(value, int | str):
        return repr(value)
    return f"<{getattr(value, '__name__', type(value).__name__)} {code_digest(value)}>"


def problem_name(problem: object) -> str:
    """Its class and settings, such as `PricedPower(price=3)`."""
    if isinstance(problem, StoredProblem):
        return problem.name
    settings = (f"{name}={_written(value)}" for name, value in settings_of(problem).items())
    return f"{type(problem).__name__}({', '.join(settings)})"


def plain_problem(problem: NamedProblem | StoredProblem) -> dict[str, str]:
    """The module is left out, since a script's class is the same class when it is imported."""
    sha256 = problem.sha256 if isinstance(problem, StoredProblem) else code_digest(type(problem))
    return {"name": problem_name(problem), "sha256": sha256, "env_id": problem.env_id}


def problem_to_file(problem: NamedProblem | StoredProblem, max_performance: float) -> object:
    if is_packaged(problem):
        return problem_name(problem)
    return plain_problem(problem) | {"max_performance": max_performance}


def problem_from_file(written: Any) -> object:
    """Opening a file imports none of the user's code."""
    if isinstance(written, str) and ":" not in written.partition("(")[0]:
        return written
    types = {each.name: each.type for each in dataclasses.fields(StoredProblem)}
    if isinstance(written, dict) and {k: type(v) for k, v in written.items()} == types:
        return StoredProblem(**written)
    raise InputError(
        "a scenario file can name only a problem of noma_gym.problems, since opening it imports "
        "nothing; drop problem from the file, and give it as problem=... or with --problem"
    )


def note_other_problem(stored: object, given: object) -> None:
    """Warn if what takes the place of a stored problem is not that problem."""
    if not isinstance(stored, StoredProblem) or given is None:
        return
    found = plain_problem(checked_problem("problem", given))
    if found != plain_problem(stored):
        edited = f"the code of {stored.name} or the version of Python has changed"
        other = f"its problem has changed from {stored.name} to {found['name']}"
        difference = edited if found["name"] == stored.name else other
        warnings.warn(f"Since this scenario was stored, {difference}.", stacklevel=1)


def _packaged(name: str) -> Any:
    try:
        return import_named(f"{_PACKAGED}:{name}")
    except InputError:
        raise InputError(
            f"{_PACKAGED} has no problem {name!r}; name one of your own as module:Class, as in "
            "my_code:PricedPower"
        ) from None


def _parsed(text: str) -> object:
    """From `my_code:PricedPower(price=2)`, or the bare name of one of the package's own."""
    reference, bracket, rest = (part.strip() for part in text.partition("("))
    try:
        call = ast.parse(f"problem({rest if bracket else ')'}", mode="eval").body
        if not isinstance(call, ast.Call) or call.args or not isinstance(call.func, ast.Name):
            raise ValueError
        settings = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    except (SyntaxError, ValueError):
        raise InputError(
            f"cannot read the settings in {text!r}; write them as in "
            "my_code:PricedPower(price=2, objective='sum'), with quotes around text"
        ) from None
    found = import_named(reference) if ":" in reference else _packaged(reference)
    if not (isinstance(found, type) and issubclass(found, NamedProblem)):
        return with_settings(found, settings) if settings else found
    _require_known(found, settings)
    try:
        return found(**settings)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # from the class's own code
            raise
        raise InputError(f"cannot make the problem {text}: {error}") from None


def checked_problem(name: str, value: object) -> Any:
    problem = _parsed(value) if isinstance(value, str) else value
    if isinstance(problem, StoredProblem):
        return problem
    if isinstance(problem, type) and issubclass(problem, NamedProblem):
        raise InputError(f"{name} must be an instance, not a class; write {problem.__name__}()")
    if not isinstance(problem, NamedProblem):
        raise InputError(
            f"{name} must be an instance of a subclass of noma_gym.Problem, not {problem!r:.60}"
        )
    _require_plain_settings(problem)
    for method in _METHODS:
        if method in settings_of(problem) or not callable(getattr(problem, method)):
            raise InputError(
                f"{type(problem).__name__}.{method} must be a method, as in noma_gym.Problem; "
                "write it as one, or give the setting another name"
            )
    return problem


def _require_plain_settings(problem: NamedProblem) -> None:
    """Any other form would be played with one value and recorded with another, or with none."""
    kind = type(problem)
    is_frozen = getattr(getattr(kind, "__dataclass_params__", None), "frozen", False)
    is_assigned = any(
        not (name.startswith("_") or isinstance(getattr(kind, name, 0), functools.cached_property))
        for name in vars(problem)
    )
    if not is_frozen and (is_assigned or kind.__init__ is not object.__init__):
        raise InputError(
            f"{kind.__name__} must declare its settings as the fields of a "
            "@dataclass(frozen=True), so that results can record them and sweeps can vary them"
        )
    for name in settings_of(problem):
        owner = next((each for each in kind.__mro__ if name in vars(each)), None)
        if owner and not (
            "__dataclass_fields__" in vars(owner) and name in inspect.get_annotations(owner)
        ):
            raise InputError(
                f"{owner.__name__}.{name} does not change the setting of that name; make "
                f"{owner.__name__} a @dataclass(frozen=True), and write {name} with its type, as "
                f"in {name}: float = 2"
            )
