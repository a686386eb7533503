"""A user's Gymnasium wrapper in a run: its stored name, and the envs that it makes."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import gymnasium
import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete

from noma_agents.playing import pickle_with_code
from noma_agents.wrappers import FlatAction
from noma_gym import InputError, Scenario
from noma_gym.scenario import code_digest
from noma_gym.support import import_named
from noma_gym.tasks import make_env
from noma_train.training.references import reference_to

if TYPE_CHECKING:
    from stable_baselines3.common.policies import BasePolicy

Wrap = Callable[[gymnasium.Env], gymnasium.Env]


def checked_wrapper(given: object) -> Wrap | None:
    wrap = import_named(given) if isinstance(given, str) else given
    if wrap is not None and not callable(wrap):
        raise InputError(
            "wrapper must be a class or function that wraps the env, such as Noisy, "
            f"lambda env: Noisy(env, 0.1) or 'my_code:Noisy', not {given!r:.60}"
        )
    return wrap


def wrapper_name(wrap: Wrap) -> str:
    """Its module:name. One that has none, such as a lambda, is told from others by its code."""
    with suppress(InputError):
        return reference_to("wrapper", wrap)
    return f"{getattr(wrap, '__name__', type(wrap).__name__)}#{code_digest(wrap)}"


def is_importable(name: str) -> bool:
    """By a later process, which has another `__main__`."""
    return ":" in name and not name.startswith("__main__:")


def pickled(wrap: Wrap) -> bytes:
    try:
        return pickle_with_code(wrap)
    except Exception as error:  # an object's own __reduce__ can raise anything
        raise InputError(
            f"a run stores its wrapper, and this one cannot be pickled ({error}); give a class or "
            "function that is defined at the top level of a module"
        ) from error


def wrapped_env(scenario: Scenario, *wraps: Wrap | None, flat: bool = False) -> gymnasium.Env:
    """Innermost first. With `flat`, an action of several parts then becomes one `Discrete`."""
    env: gymnasium.Env = make_env(scenario)
    bare = env
    for wrap in filter(None, wraps):
        env = wrap(env)
        if not isinstance(env, gymnasium.Env) or env.unwrapped is not bare:
            raise InputError(
                f"wrapper must return the env that it is given, wrapped, and not {env!r:.60}"
            )
    if not (flat and isinstance(env.action_space, MultiDiscrete)):
        return env
    if env.action_space != bare.action_space:
        raise InputError(
            f"the algorithm needs Discrete actions, and the wrapper gives {env.action_space}"
        )
    return FlatAction(env)


class WrappedModel:
    """A model that was trained through a wrapper. It plays `env`, which has that wrapper."""

    def __init__(self, policy: "BasePolicy", scenario: Scenario, *wraps: Wrap | None) -> None:
        self.policy = policy
        self.env = env = wrapped_env(
            scenario, *wraps, flat=isinstance(policy.action_space, Discrete)
        )
        self._takes_masks = "action_masks" in inspect.signature(policy.predict).parameters
        trained, shown = ((x.observation_space, x.action_space) for x in (policy, env))
        if trained[1] != shown[1] or trained[0].shape != shown[0].shape:
            raise InputError(
                f"the model has actions {trained[1]} and observations of shape {trained[0].shape}, "
                f"but its wrapper gives {shown[1]} and {shown[0].shape} here; use the users, sets "
                "and windows that it was trained on, and the wrapper as it was then"
            )

    def predict(
        self,
        observation: np.ndarray,
        state: tuple[np.ndarray, ...] | None = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
    ) -> tuple[np.ndarray, tuple[np.ndarray, ...] | None]:
        """As SB3's, for an observation of the wrapped env."""
        masks = {"action_masks": action_masks} if self._takes_masks else {}
        return self.policy.predict(observation, state, episode_start, deterministic, **masks)
