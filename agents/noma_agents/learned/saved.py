"""Model files of Stable-Baselines3, whichever algorithm wrote them."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.save_util import load_from_zip_file

from noma_agents.learned.trained import TrainedAgent
from noma_gym import InputError

# These can hold Python bytecode, which another Python version cannot read. Acting needs none.
_SCHEDULES = ("learning_rate", "lr_schedule", "clip_range", "clip_range_vf", "exploration_schedule")
_BAD_FILE_ERRORS = (ValueError, KeyError, ImportError, RuntimeError, EOFError, pickle.PickleError)


def refuse_normalised(attributes: dict[str, Any]) -> None:
    """A model that saw normalised observations would silently misread plain ones.

    SB3 does not record that, but keeps the last observations, which then leave the env's bounds.
    """
    seen, space = attributes.get("_last_obs"), attributes.get("observation_space")
    if seen is None or not isinstance(space, Box):
        return
    if np.any(seen > 1) or np.any(seen < np.maximum(space.low, -1)):
        raise InputError(
            "the model was trained on observations scaled by VecNormalize or a wrapper; pass an "
            "object whose predict applies that scaling, or train with norm_obs=False"
        )


@contextmanager
def reading_model(file: Path) -> Iterator[None]:
    """Turns the many ways in which SB3 fails on a bad file into one error."""
    if not file.is_file():
        raise InputError(f"there is no model file at {file}; check the path")
    try:
        yield
    except _BAD_FILE_ERRORS as error:
        raise InputError(
            f"cannot load {file} as a Stable-Baselines3 model ({error}); "
            "give a file from model.save, and install any code that its policy needs"
        ) from error


def load_agent(path: str | PathLike[str], env: Any) -> TrainedAgent:
    """An SB3 .zip as an agent for `env`. The file is a pickle, so load only one that you trust."""
    with reading_model(Path(path)):
        data, weights, _ = load_from_zip_file(
            Path(path), custom_objects=dict.fromkeys(_SCHEDULES, 0.0), device="cpu"
        )
        if data is None:
            raise ValueError("it has no data")
        policy = data["policy_class"](
            data["observation_space"], data["action_space"], lambda _: 0.0, **data["policy_kwargs"]
        )
        policy.load_state_dict(weights["policy"])
    refuse_normalised(data)
    return TrainedAgent(policy, env)
