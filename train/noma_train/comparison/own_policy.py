"""A user's own policy: making it from the env, and finding the envs that it holds."""

import dis
import functools
import inspect
from collections.abc import Iterator
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import gymnasium

from noma_gym import InputError, Scenario

_FORMS = (
    "give a class or function that takes the env and returns an object with predict(observation), "
    "or such an object itself"
)


def is_factory(given: Any) -> bool:
    return inspect.isclass(given) or (callable(given) and not hasattr(given, "predict"))


def env_parameters(factory: Any) -> list[inspect.Parameter]:
    """The parameter that takes the env, if any. One with a default is a setting."""
    if hasattr(factory, "forward") and not inspect.isclass(factory):
        raise InputError(f"it is a network with no predict; {_FORMS}")
    try:
        parameters = inspect.signature(factory).parameters.values()
    except ValueError:  # some built-ins have no signature
        raise InputError(f"it has no predict; {_FORMS}") from None
    needed = [
        each
        for each in parameters
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        and (each.default is each.empty or each.name == "env")
    ]
    if len(needed) > 1 or any(each.name.startswith("obs") for each in needed):
        raise InputError(f"it takes {', '.join(each.name for each in needed)}; {_FORMS}")
    return needed


def build_policy(given: Any, env: gymnasium.Env) -> Any:
    """`given` itself, or what it makes if it is a factory."""
    if is_factory(given):
        needed = env_parameters(given)
        by_position = [env for each in needed if each.kind is each.POSITIONAL_ONLY]
        try:
            given = given(*by_position, **{each.name: env for each in needed if not by_position})
        except Exception as error:
            with_what = f"the env as {needed[0].name!r}" if needed else "no arguments"
            error.add_note(f"It was called with {with_what}, to make a policy; {_FORMS}.")
            raise
        if inspect.isroutine(given) or isinstance(given, functools.partial):
            given = SimpleNamespace(predict=given)
    if not callable(getattr(given, "predict", None)):
        raise InputError(f"it has no predict; {_FORMS}")
    return given


def holdings(policy: Any, depth: int) -> list[Any]:
    """The envs and scenarios that `predict` names, or that lie within `depth` attributes.

    This cannot find them all. `Supervisor` notices during play if the policy reads another.
    """
    found = list(_within(policy, depth))
    for value in _named_by(getattr(policy.predict, "__func__", policy.predict)):
        found += _within(value, depth - 1)
    return list({id(each): each for each in found}.values())


def _within(value: Any, depth: int) -> Iterator[Any]:
    value = value.__self__ if inspect.ismethod(value) else value
    if isinstance(value, Scenario | gymnasium.Env | gymnasium.vector.VectorEnv) or hasattr(
        type(value), "step_wait"
    ):
        yield value
    elif depth:
        for attribute in _attributes(value):
            yield from _within(attribute, depth - 1)


def _attributes(value: Any) -> Iterator[Any]:
    yield from list(getattr(value, "__dict__", {}).values())
    for kind in type(value).__mro__:
        for slot in vars(kind).values() if "__slots__" in vars(kind) else ():
            if inspect.ismemberdescriptor(slot):
                with suppress(AttributeError):  # not set
                    yield slot.__get__(value)


def _named_by(function: Any) -> Iterator[Any]:
    """The values of a function's enclosed and global variables."""
    if inspect.isfunction(function):
        for enclosed in function.__closure__ or ():
            with suppress(ValueError):  # not set
                yield enclosed.cell_contents
        for instruction in dis.get_instructions(function):
            if instruction.opname == "LOAD_GLOBAL":
                yield function.__globals__.get(instruction.argval)
