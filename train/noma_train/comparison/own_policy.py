"""A user's own policy: making it from the env, and finding the envs that it holds."""

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from types import SimpleNamespace
from typing import TypeGuard, cast

import gymnasium

from noma_agents.playing import Policy
from noma_gym import InputError, Scenario

_FORMS = (
    "give a class or function that takes the env and returns an object with predict(observation), "
    "or such an object itself"
)


def is_factory(given: object) -> TypeGuard[Callable[..., object]]:
    return inspect.isclass(given) or (callable(given) and not hasattr(given, "predict"))


def env_parameters(factory: Callable[..., object]) -> list[inspect.Parameter]:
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


def build_policy(given: object, env: gymnasium.Env) -> Policy:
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
    return cast(Policy, given)


def holdings(policy: Policy, depth: int) -> list[object]:
    """The envs and scenarios within `depth` attributes, or in the variables `predict` encloses.

    This cannot find them all. `Supervisor` notices during play if the policy reads another.
    """
    enclosed = []
    for variable in getattr(policy.predict, "__closure__", None) or ():
        with suppress(ValueError):  # not set
            enclosed.append(variable.cell_contents)
    return [*_within([policy], depth), *_within(enclosed, depth - 1)]


def in_module_of(policy: Policy) -> list[object]:
    """The envs and scenarios in the global variables of `predict`, which it may or may not use."""
    return list(_within(getattr(policy.predict, "__globals__", {}).values(), depth=1))


def _within(values: Iterable[object], depth: int) -> Iterator[object]:
    for value in list(values):
        value = value.__self__ if inspect.ismethod(value) else value
        is_sb3_env = hasattr(type(value), "step_wait")
        if is_sb3_env or isinstance(value, Scenario | gymnasium.Env | gymnasium.vector.VectorEnv):
            yield value
        elif depth:
            yield from _within(_attributes(value), depth - 1)


def _attributes(value: object) -> Iterator[object]:
    yield from list(getattr(value, "__dict__", {}).values())
    for kind in type(value).__mro__:
        for slot in vars(kind).values() if "__slots__" in vars(kind) else ():
            if inspect.ismemberdescriptor(slot):
                with suppress(AttributeError):  # not set
                    yield slot.__get__(value)
