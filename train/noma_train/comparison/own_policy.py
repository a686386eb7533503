"""A user's own policy: making it, and finding the env that it reads."""

import inspect
from collections.abc import Iterator
from typing import Any

import gymnasium

from noma_gym import InputError
from noma_gym.envs import NomaEnv

_FORMS = (
    "give an object with predict(observation), or a class or function that makes one from the env"
)


def is_factory(given: Any) -> bool:
    return inspect.isclass(given) or (callable(given) and not hasattr(given, "predict"))


def build_policy(given: Any, env: NomaEnv) -> Any:
    """`given` itself, or what it makes if it is a class or function."""
    if is_factory(given):
        # A parameter with a default is a setting, which must not silently receive the env.
        needed = [
            each
            for each in inspect.signature(given).parameters.values()
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            and (each.default is each.empty or each.name == "env")
        ]
        if len(needed) > 1 or any(each.name.startswith("obs") for each in needed):
            raise InputError(f"it takes {', '.join(each.name for each in needed)}; {_FORMS}")
        by_position = [env for each in needed if each.kind is each.POSITIONAL_ONLY]
        given = given(*by_position, **{each.name: env for each in needed if not by_position})
    if not callable(getattr(given, "predict", None)):
        raise InputError(f"it has no predict; {_FORMS}")
    return given


def env_read_by(policy: Any, offered: NomaEnv) -> NomaEnv:
    """The env to step. A policy that reads one of its own would otherwise read stale values."""
    held = list(_envs_within(policy, depth=2))
    if inspect.isfunction(function := getattr(policy.predict, "__func__", policy.predict)):
        outer = inspect.getclosurevars(function)
        for value in (*outer.nonlocals.values(), *outer.globals.values()):
            held += _envs_within(value, depth=1)
    return offered if offered in held or not held else held[0]


def _envs_within(value: Any, depth: int) -> Iterator[NomaEnv]:
    value = value.__self__ if inspect.ismethod(value) else value
    if isinstance(value, gymnasium.Env):
        if isinstance(value.unwrapped, NomaEnv):
            yield value.unwrapped
    elif depth:
        for attribute in list(getattr(value, "__dict__", {}).values()):
            yield from _envs_within(attribute, depth - 1)
