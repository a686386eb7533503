"""Model files of Stable-Baselines3, whichever algorithm wrote them."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from types import SimpleNamespace

from sb3_contrib.ars.policies import ARSPolicy
from stable_baselines3.common.save_util import load_from_zip_file

from noma_agents.learned.trained import Statistics, TrainedAgent
from noma_gym import InputError

# These can hold Python bytecode, which another Python version cannot read. Acting needs none.
_SCHEDULES = ("learning_rate", "lr_schedule", "clip_range", "clip_range_vf", "exploration_schedule")
_BAD_FILE_ERRORS = (
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    ImportError,
    RuntimeError,
    EOFError,
    pickle.PickleError,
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


def load_agent(
    path: str | PathLike[str], env: object, *, statistics: Statistics = None
) -> TrainedAgent:
    """An SB3 .zip as an agent for `env`. The file is a pickle, so load only one that you trust.

    Args:
        path: A file from `model.save`, of any algorithm.
        env: The environment or `Scenario` to play.
        statistics: For a model that was trained under VecNormalize, that wrapper or its file.

    Returns:
        An agent whose `predict` takes the plain env's observations.
    """
    return TrainedAgent(read_model(Path(path)), env, statistics=statistics)


def read_model(path: Path) -> SimpleNamespace:
    """The model's attributes and policy. The file does not say which algorithm wrote it."""
    with reading_model(path):
        data, weights, _ = load_from_zip_file(
            path, custom_objects=dict.fromkeys(_SCHEDULES, 0.0), device="cpu"
        )
        if data is None:
            raise ValueError("it has no data")
        kind = data["policy_class"]
        schedule = [] if issubclass(kind, ARSPolicy) else [lambda _: 0.0]  # ARS has no optimiser
        policy = kind(
            data["observation_space"], data["action_space"], *schedule, **data["policy_kwargs"]
        )
        policy.load_state_dict(weights["policy"])
    return SimpleNamespace(**data | {"policy": policy})
