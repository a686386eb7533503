"""A user's own policy: making it from the env, and finding the envs that it holds."""

import functools
import gc
import inspect
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from types import CodeType, FrameType, ModuleType, SimpleNamespace
from typing import NamedTuple, TypeGuard, cast

import gymnasium
import numpy as np

from noma_agents.playing import Policy
from noma_gym import InputError, Scenario
from noma_gym.envs import LENT, SingleEnv

USE_A_FACTORY = "pass a class or function that makes the policy from the env that it is given"
_MAX_REFERENCES_DEEP, _MAX_REFERENCES_WIDE = 8, 100_000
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


class Holdings(NamedTuple):
    """What was found in a policy. `Supervisor` notices during play if it uses another env."""

    envs: Sequence[object] = ()  # of any kind, and scenarios
    parts: Sequence[object] = ()  # that envs have lent, and views of them


def held_by(policy: Policy, depth: int = 2) -> Holdings:
    """Within `depth` attributes, or in the variables that `predict` encloses."""
    enclosed = []
    for variable in getattr(policy.predict, "__closure__", None) or ():
        with suppress(ValueError):  # not set
            enclosed.append(variable.cell_contents)
    envs = [*_within([policy], depth), *_within(enclosed, depth - 1)]
    return Holdings(envs, _parts_in([policy, policy.predict, *vars(type(policy)).values()]))


def in_module_of(policy: Policy) -> Holdings:
    """In the global variables of `predict`, which it may or may not use."""
    values = list(getattr(policy.predict, "__globals__", {}).values())
    return Holdings(list(_within(values, depth=1)), _parts_in(values))


def cores_of(held: Iterable[object]) -> list[SingleEnv]:
    cores = (each.unwrapped for each in held if isinstance(each, gymnasium.Env))
    return list(dict.fromkeys(core for core in cores if isinstance(core, SingleEnv)))


def _is_env(value: object) -> bool:
    kinds = Scenario | gymnasium.Env | gymnasium.vector.VectorEnv
    return issubclass(type(value), kinds) or hasattr(type(value), "step_wait")


def is_among(value: object, ids: Container[int]) -> bool:
    return id(value) in ids or (type(value) is np.ndarray and id(value.base) in ids)


def _parts_in(values: list[object]) -> list[object]:
    """What envs have lent, and `values` refer to other than through an env or a module."""
    seen: dict[int, object] = {}
    for _ in range(_MAX_REFERENCES_DEEP):
        new = {id(each): each for each in values[:_MAX_REFERENCES_WIDE] if id(each) not in seen}
        seen |= new
        values = gc.get_referents(*filter(_is_holder, new.values()))
    return [each for each in seen.values() if is_among(each, LENT)]


def _is_holder(value: object) -> bool:
    is_namespace = type(value) is dict and ("__builtins__" in value or "__name__" in value)
    is_code = issubclass(type(value), type | ModuleType | CodeType | FrameType)
    return not (is_namespace or is_code or _is_env(value) or id(value) in LENT)


def _within(values: Iterable[object], depth: int) -> Iterator[object]:
    for value in list(values):
        value = value.__self__ if inspect.ismethod(value) else value
        if _is_env(value):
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
