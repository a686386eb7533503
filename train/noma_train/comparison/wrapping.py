"""Users' wrappers: which of them change what a policy sees or does."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium

from noma_gym import InputError, Scenario
from noma_gym.envs import make_env

Wrap = Callable[[gymnasium.Env], gymnasium.Env]

# These check, record or limit an episode, or change only its rewards, which no score rests on.
_WITHOUT_EFFECT = {
    "gymnasium": """Autoreset HumanRendering NormalizeReward OrderEnforcing PassiveEnvChecker
        RecordEpisodeStatistics RecordVideo RenderCollection TimeLimit DictInfoToList""",
    "stable_baselines3": "Monitor VecCheckNan VecMonitor VecVideoRecorder",
    "noma_agents": "HindsightRegret MaskInInfo SmoothPenalty SubtractBest",
}
_one_listener = threading.RLock()


def layers(env: Any) -> list[Any]:
    """The wrappers of a single or vector env, outermost first, and those of its first copy."""
    found = []
    while env is not None:
        attributes = getattr(env, "__dict__", {})
        inner = attributes.get("env") or attributes.get("venv")
        found += [env] if inner and hasattr(env, "step") else []
        env = inner or next(iter(attributes.get("envs", ())), None)
    return found


def has_effect(wrapper: Any) -> bool:
    """Whether a wrapper may change observations or actions."""
    kind = type(wrapper)
    if kind.__name__ in _WITHOUT_EFFECT.get(kind.__module__.partition(".")[0], "").split():
        return False
    reward_wrappers = (gymnasium.RewardWrapper, gymnasium.vector.VectorRewardWrapper)
    return not any(
        isinstance(wrapper, base) and (kind.step, kind.reset) == (base.step, base.reset)
        for base in reward_wrappers
    )


def is_repeated(wrapper: Any) -> bool:
    """Our agents play the plain env, and do the work of these wrappers if they need it."""
    return type(wrapper).__name__ in ("FlatAction", "RateMeans", "VecFrameStack", "VecNormalize")


def wrapper_names(wrappers: list[Any]) -> str:
    names = dict.fromkeys(type(each).__name__ for each in wrappers)
    return f"wrapper{'s' * (len(names) > 1)} {', '.join(names)}"


def wrapped_env(scenario: Scenario, wrap: Wrap | None) -> gymnasium.Env:
    bare = make_env(scenario)
    env = bare if wrap is None else wrap(bare)
    if not isinstance(env, gymnasium.Env) or env.unwrapped is not bare:
        raise InputError(
            f"wrapper must return the env that it is given, wrapped, and not {env!r:.60}"
        )
    return env


@contextmanager
def wrappers_made() -> Iterator[list[gymnasium.Wrapper]]:
    """The wrappers made inside the block. A factory may keep none, which leaves no other trace."""
    made: list[gymnasium.Wrapper] = []
    with _one_listener:
        original, thread = gymnasium.Wrapper.__init__, threading.current_thread()

        def listening(self: gymnasium.Wrapper, env: gymnasium.Env) -> None:
            original(self, env)
            if threading.current_thread() is thread:
                made.append(self)

        gymnasium.Wrapper.__init__ = listening  # type: ignore[method-assign]
        try:
            yield made
        finally:
            gymnasium.Wrapper.__init__ = original  # type: ignore[method-assign]
