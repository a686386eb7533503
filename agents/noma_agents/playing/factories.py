"""Telling a factory, which makes a policy from the env, from a policy."""

import functools
import inspect
from collections.abc import Callable
from types import SimpleNamespace
from typing import TypeGuard, cast

from noma_agents.playing.env_loop import Policy
from noma_gym import InputError

_OBSERVATION = ("obs", "observation", "observations")
_FORMS = (
    "give a class or function that takes the env and returns an object with predict(observation), "
    "or such an object itself"
)


def is_factory(given: object, *, if_unclear: bool = True) -> TypeGuard[Callable[..., object]]:
    """A class is one. A function's first parameter tells: `env`, or else `observation`."""
    if inspect.isclass(given):
        return True
    if hasattr(given, "predict") or not callable(given):
        return False
    try:
        first = next(iter(inspect.signature(given).parameters), "env")
    except ValueError:  # some built-ins have no signature
        return if_unclear
    return first == "env" or (if_unclear and first not in _OBSERVATION)


def returned_policy(returned: object) -> object:
    """What a user's code returned. A function is a policy, unless it is clearly a factory."""
    is_function = inspect.isroutine(returned) or isinstance(returned, functools.partial)
    if is_function and not is_factory(returned, if_unclear=False):
        return SimpleNamespace(predict=returned)
    return returned


def env_parameters(factory: Callable[..., object]) -> list[inspect.Parameter]:
    """The parameter that takes the env, if any. One with a default is a setting."""
    if hasattr(factory, "forward") and not inspect.isclass(factory):
        raise InputError(f"it is a network with no predict; {_FORMS}")
    try:
        parameters = inspect.signature(factory).parameters.values()
    except ValueError:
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


def build_policy(given: object, env: object) -> Policy:
    """`given` itself, or what it makes from `env` if it is a factory."""
    if is_factory(given):
        needed = env_parameters(given)
        by_position = [env for each in needed if each.kind is each.POSITIONAL_ONLY]
        try:
            given = given(*by_position, **{each.name: env for each in needed if not by_position})
        except Exception as error:
            with_what = f"the env as {needed[0].name!r}" if needed else "no arguments"
            error.add_note(f"It was called with {with_what}, to make a policy; {_FORMS}.")
            raise
    policy = returned_policy(given)
    if not callable(getattr(policy, "predict", None)):
        raise InputError(f"it has no predict; {_FORMS}")
    return cast(Policy, policy)
