"""Stable-Baselines3 models from settings."""

import functools
import inspect
from pathlib import Path
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO

from noma_agents.learned import (
    MaskableThresholdPolicy,
    NomaVecEnv,
    ThresholdPolicy,
    reading_model,
    threshold_kwargs,
)
from noma_gym import InputError, Scenario
from noma_gym.support import checks, unknown_name
from noma_train.protocol import first_training_seed
from noma_train.training.settings import Settings

_CLASSES: dict[str, Any] = {"ppo": PPO, "maskable-ppo": MaskablePPO, "a2c": A2C, "dqn": DQN}
_SET_BY_TRAINER = {"policy", "env", "seed", "tensorboard_log", "policy_kwargs", "_init_setup_model"}
_NETWORK_SIZE: dict[str, Any] = {"mlp": {"net_arch": []}, "threshold": {"width": 0}}  # their types
_FRACTIONS = ("gamma", "gae_lambda", "tau", "exploration_initial_eps", "exploration_final_eps")
_LAST_LEARNING_RATE = 0.02  # of the first


def checked_keywords(settings: Settings) -> dict[str, Any]:
    """SB3 takes a wrong type or range without a word, and fails or misbehaves much later."""
    parameters = inspect.signature(_CLASSES[settings.algorithm]).parameters
    usual = {name: each.default for name, each in parameters.items() if name not in _SET_BY_TRAINER}
    usual |= _NETWORK_SIZE[settings.policy]
    keywords = {}
    for name, value in settings.hyperparameters.items():
        if name not in usual:
            raise unknown_name(f"{settings.label} hyperparameter", name, usual)
        if isinstance(usual[name], bool):
            value = checks.flag(name, value)
        elif isinstance(usual[name], int):
            value = checks.whole(name, value, int(name not in ("learning_starts", "verbose")))
        elif isinstance(usual[name], list):
            layers = value if checks.is_sequence(value) else [value]
            value = [checks.whole(f"a layer of {name}", units, 1) for units in layers]
        elif isinstance(usual[name], float) or name in ("target_kl", "clip_range_vf"):
            value = checks.number(name, value, 0, 1 if name in _FRACTIONS else np.inf)
        keywords[name] = value
    return keywords


def _training_env(settings: Settings, scenario: Scenario) -> NomaVecEnv:
    return NomaVecEnv(settings.n_envs, scenario, aids=settings.aids, stagger=True, step_info=False)


def build_model(settings: Settings, scenario: Scenario) -> Any:
    keywords: dict[str, Any] = {"device": "cpu"} | checked_keywords(settings)
    policy: Any = "MlpPolicy"
    if settings.policy == "threshold":
        masked = settings.algorithm == "maskable-ppo"
        policy = MaskableThresholdPolicy if masked else ThresholdPolicy
        keywords["policy_kwargs"] = threshold_kwargs(scenario, keywords.pop("width"))
    else:
        keywords["policy_kwargs"] = {"net_arch": keywords.pop("net_arch")}
    # A linear decay that needs no code of ours to unpickle, and never turns negative.
    first_rate = keywords["learning_rate"]
    keywords["learning_rate"] = functools.partial(
        np.interp, xp=[0, 1], fp=[_LAST_LEARNING_RATE * first_rate, first_rate]
    )
    env = _training_env(settings, scenario)
    try:
        model = _CLASSES[settings.algorithm](policy, env, seed=settings.seed, **keywords)
    except (AssertionError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{settings.algorithm} refuses these hyperparameters: {error}") from error
    env.seed(first_training_seed(settings.seed, 0))
    return model


def restore_model(path: Path, settings: Settings, scenario: Scenario) -> Any:
    """The checkpoint's weights, optimiser and step count, on episodes that it has not seen."""
    env = _training_env(settings, scenario)
    device = settings.hyperparameters.get("device", "cpu")
    with reading_model(path):
        model = _CLASSES[settings.algorithm].load(path, env, device=device)
    model.set_random_seed((settings.seed + model.num_timesteps) % 2**32)
    env.seed(first_training_seed(settings.seed, model.num_timesteps))
    if settings.algorithm == "dqn":  # the replay buffer is too large to save, so it fills again
        model.learning_starts = model.num_timesteps + settings.hyperparameters["learning_starts"]
    return model
