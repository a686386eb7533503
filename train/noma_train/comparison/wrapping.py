"""Users' wrappers: which of them change what a policy sees, does or earns."""

from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias

import gymnasium
from gymnasium.wrappers import NormalizeReward

from noma_agents.wrappers import Constrained
from noma_gym.support import unknown_name
from noma_train.training import Wrap, checked_wrapper

Wrapper: TypeAlias = Wrap | str | Mapping[str, Wrap | str] | None

# These check, record or limit an episode, or change only its rewards, which no score rests on.
_WITHOUT_EFFECT = {
    "gymnasium": """Autoreset HumanRendering NormalizeReward OrderEnforcing PassiveEnvChecker
        RecordEpisodeStatistics RecordVideo RenderCollection TimeLimit DictInfoToList""",
    "stable_baselines3": "Monitor VecCheckNan VecMonitor VecVideoRecorder",
    "noma_agents": "Constrained HindsightRegret MaskInInfo SmoothPenalty SubtractBest",
}


def wraps_by_label(wrapper: Wrapper, labels: Collection[str]) -> dict[str, Wrap | None]:
    by_label = wrapper if isinstance(wrapper, Mapping) else dict.fromkeys(labels, wrapper)
    for label in by_label.keys() - labels:
        raise unknown_name("agent to wrap", label, labels)
    return {label: checked_wrapper(given) for label, given in by_label.items()}


def has_effect(wrapper: object) -> bool:
    """Whether a wrapper may change observations or actions."""
    kind = type(wrapper)
    if kind.__name__ in _WITHOUT_EFFECT.get(kind.__module__.partition(".")[0], "").split():
        return False
    return not any(
        issubclass(kind, base) and (kind.step, kind.reset) == (base.step, base.reset)
        for base in (gymnasium.RewardWrapper, gymnasium.vector.VectorRewardWrapper)
    )


def changes_reward(wrapper: object) -> bool:
    """Our learning aids do not count, since they leave the order of all policies as it is."""
    return isinstance(wrapper, gymnasium.RewardWrapper | NormalizeReward | Constrained)


def is_repeated(wrapper: object) -> bool:
    """Our agents play the plain env, and do the work of these wrappers if they need it."""
    return type(wrapper).__name__ in ("FlatAction", "RateMeans", "VecFrameStack", "VecNormalize")


def wrapper_names(wrappers: Iterable[object]) -> str:
    names = dict.fromkeys(type(each).__name__ for each in wrappers)
    return f"wrapper{'s' * (len(names) > 1)} {', '.join(names)}"
