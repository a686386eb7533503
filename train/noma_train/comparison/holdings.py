"""The envs that a user's policy keeps in plain sight: in its attributes and its variables."""

import inspect
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from types import ModuleType
from typing import NamedTuple

import gymnasium
import numpy as np

from noma_agents.playing import Policy
from noma_gym import Scenario
from noma_gym.envs import LENT, SingleEnv

USE_A_FACTORY = "pass a class or function that makes the policy from the env that it is given"
_MAX_ITEMS = 1000  # a longer list is a policy's data


class Holdings(NamedTuple):
    """`Supervisor` notices during play if a policy uses an env that is not among these.

    Attributes:
        envs: Of any kind, and scenarios.
        parts: That envs have lent, and views of them.
        module_envs: The same in the globals of `predict`, which it may or may not use.
    """

    envs: Sequence[object] = ()
    parts: Sequence[object] = ()
    module_envs: Sequence[object] = ()
    module_parts: Sequence[object] = ()


def held_by(policy: Policy, depth: int = 2) -> Holdings:
    """Within `depth` attributes, in the variables that `predict` encloses, or in its module."""
    variables = [*_attributes(policy), getattr(policy.predict, "__self__", None)]
    for variable in getattr(policy.predict, "__closure__", None) or ():
        with suppress(ValueError):  # not set
            variables.append(variable.cell_contents)
    in_module = list(getattr(policy.predict, "__globals__", {}).values())
    return Holdings(*_envs_and_parts(variables, depth - 1), *_envs_and_parts(in_module, 1))


def cores_of(held: Iterable[object]) -> list[SingleEnv]:
    cores = (each.unwrapped for each in held if isinstance(each, gymnasium.Env))
    return list(dict.fromkeys(core for core in cores if isinstance(core, SingleEnv)))


def is_among(value: object, ids: Container[int]) -> bool:
    return id(value) in ids or (type(value) is np.ndarray and id(value.base) in ids)


def _envs_and_parts(values: list[object], depth: int) -> tuple[list[object], list[object]]:
    """An array tells nobody when it is read, so lists and dicts are opened for those too."""
    envs = [each for each in _within(values, depth, _attributes) if _is_env(each)]
    parts = [each for each in _within(values, depth + 1, _contents) if is_among(each, LENT)]
    return envs, parts


def _is_env(value: object) -> bool:
    kinds = Scenario | gymnasium.Env | gymnasium.vector.VectorEnv
    return issubclass(type(value), kinds) or hasattr(type(value), "step_wait")


def _within(
    values: Iterable[object], depth: int, inside: Callable[[object], Iterable[object]]
) -> Iterator[object]:
    for value in values:
        yield (value := value.__self__ if inspect.ismethod(value) else value)
        if depth and not _is_env(value) and id(value) not in LENT:
            yield from _within(list(inside(value)), depth - 1, inside)


def _contents(value: object) -> Iterable[object]:
    if isinstance(value, dict | list | tuple) and len(value) <= _MAX_ITEMS:
        return value.values() if isinstance(value, dict) else value
    return () if isinstance(value, ModuleType | type) else _attributes(value)


def _attributes(value: object) -> Iterator[object]:
    yield from list(getattr(value, "__dict__", {}).values())
    for kind in type(value).__mro__:
        for slot in vars(kind).values() if "__slots__" in vars(kind) else ():
            if inspect.ismemberdescriptor(slot):
                with suppress(AttributeError):  # not set
                    yield slot.__get__(value)
