"""What stood between the environment and a model in training: scaling, and stacked frames."""

import pickle
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env import VecNormalize

from noma_gym import InputError
from noma_gym.envs import layers_of

_GIVE_STATISTICS = (
    "give the statistics of its VecNormalize, as in TrainedAgent(model, env, statistics=...) or "
    "load_agent(zip, env, statistics='vecnormalize.pkl')"
)
_OWN_PREDICT = "for any other scaling, pass an object whose predict applies it"
# Wrappers that leave observations and actions alone, or whose effect `TrainedAgent` repeats.
_UNDERSTOOD_HOMES = (
    "gymnasium.wrappers.common",
    "gymnasium.wrappers.rendering",
    "gymnasium.wrappers.stateful_reward",
    "gymnasium.wrappers.transform_reward",
    "stable_baselines3.common.monitor",
    "stable_baselines3.common.vec_env.",
    "sb3_contrib.common.wrappers.action_masker",
    "noma_agents.",
)


def stacked_frames(space: Box, frame_size: int) -> int:
    """How many frames of this size VecFrameStack put into `space`, or 0 if it did not make it.

    It repeats each bound in place, where other ways of stacking repeat the whole row of bounds.
    """
    n_frames, rest = divmod(space.low.size, frame_size)
    if rest or len(space.shape) != 1:
        return 0
    return n_frames * np.array_equal(space.low, np.repeat(space.low[::n_frames], n_frames))


def preprocessed(
    statistics: VecNormalize | None, observations: np.ndarray, frames: np.ndarray | None = None
) -> np.ndarray:
    """What a model sees of `observations` (batch, size), which also move into any `frames`."""

    def scaled(values: np.ndarray) -> np.ndarray:
        """VecNormalize may have stood inside the stack or outside it; its size tells which."""
        if statistics and statistics.obs_rms.mean.size == values.shape[1]:  # type: ignore[attr-defined]
            return np.asarray(statistics.normalize_obs(values))
        return values

    if frames is None or not frames.size:
        return scaled(observations)
    frames[:] = np.hstack([frames[:, observations.shape[1] :], scaled(observations)])
    return scaled(frames)


def find_statistics(given: object, *envs: object) -> VecNormalize | None:
    """The VecNormalize that scales observations: the `given` one, or the first around `envs`."""
    if isinstance(given, str | PathLike):
        given = _read_statistics(Path(given))
    if given is not None:
        if not isinstance(given, VecNormalize):
            raise InputError(
                f"statistics must be a VecNormalize or the file that it saved, not {given!r:.60}"
            )
        return given if given.norm_obs else None
    for env in envs:
        found = [x for x in layers_of(env) if isinstance(x, VecNormalize) and x.norm_obs]
        if len(found) > 1:
            raise InputError("the env has VecNormalize twice; pass an object whose predict scales")
        if found:
            return found[0]
    return None


def _read_statistics(path: Path) -> object:
    try:
        return pickle.loads(path.read_bytes())
    except Exception as error:  # unpickling another kind of file can raise anything
        raise InputError(
            f"cannot read the statistics in {path} ({error}); give a file from VecNormalize.save"
        ) from error


def check_scaling(
    attributes: Mapping[str, Any], space: Box, n_frames: int, statistics: VecNormalize | None
) -> list[str]:
    """Refuse a model that would get other scaling than in training; return notes on any doubt.

    Args:
        attributes: The model's, or none for a policy without its model.
        space: The policy's observation space.
        n_frames: How many observations are stacked in it.
    """
    low = np.maximum(space.low[::n_frames], -1)
    steps = attributes.get("num_timesteps", 0)
    was_scaled = _was_scaled(attributes, Box(low, np.ones_like(low)))
    if statistics is None:
        if was_scaled or (attributes.get("_last_obs") is None and not space.is_bounded()):
            raise InputError(
                "the model was trained on observations scaled by VecNormalize or a wrapper; "
                f"{_GIVE_STATISTICS}; {_OWN_PREDICT}"
            )
        if was_scaled is None and (steps or not attributes):
            return [
                "Nothing shows whether it was trained on scaled observations, and it gets plain "
                f"ones. If they were scaled, {_GIVE_STATISTICS}."
            ]
        return []
    if was_scaled is False:
        raise InputError(
            "the model was trained on plain observations, which this VecNormalize would scale; "
            "leave it out"
        )
    n_seen = statistics.obs_rms.count  # type: ignore[attr-defined]
    if n_seen < 1 and (steps or not attributes):
        raise InputError(f"this VecNormalize is new and has seen nothing; {_GIVE_STATISTICS}")
    if n_seen < steps / 2:
        return [
            f"Its VecNormalize has seen {n_seen:,.0f} observations and the model {steps:,}, so "
            "these may not be the statistics that it was trained with."
        ]
    return []


def _was_scaled(attributes: Mapping[str, Any], frame: Box) -> bool | None:
    """SB3 does not record it, but keeps the last observations until it is given a new env."""
    seen, unscaled = attributes.get("_last_obs"), attributes.get("_last_original_obs")
    if not attributes.get("num_timesteps"):
        return None
    if seen is None:
        # A model that keeps no unscaled observation never met VecNormalize.
        return False if unscaled is None else None
    latest = np.asarray(seen)[:, -frame.low.size :]
    if "n_delta" in attributes and unscaled is not None:  # ARS keeps both from its first reset
        return not np.array_equal(latest, np.asarray(unscaled)[:, -frame.low.size :])
    return not within(latest, frame)


def within(observations: np.ndarray, space: Box) -> bool:
    return bool(((space.low <= observations) & (observations <= space.high)).all())


def wrapper_notes(env: object) -> list[str]:
    names = [
        type(layer).__name__
        for layer in layers_of(env)
        if not type(layer).__module__.startswith(_UNDERSTOOD_HOMES)
        and not isinstance(layer, gymnasium.RewardWrapper)
    ]
    if not names:
        return []
    return [
        f"Its env has the wrapper{'s' * (len(names) > 1)} {', '.join(names)}. The agent does not "
        "repeat what a wrapper of yours does to observations or actions."
    ]
