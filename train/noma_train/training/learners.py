"""Stable-Baselines3 models from settings."""

import functools
import math
from typing import SupportsFloat

import gymnasium
import numpy as np
from gymnasium.spaces import Dict, MultiDiscrete
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecMonitor

from noma_agents.catalogue import Algorithm, Hyperparameters
from noma_agents.learned import (
    POLICY_CLASSES,
    NomaVecEnv,
    VecCells,
    VecConstrained,
    VecFlatAction,
    reading_model,
)
from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.support import checks, unknown_name
from noma_gym.tasks import task_of
from noma_train.protocol import first_training_seed
from noma_train.training.algorithms import (
    POLICIES,
    algorithm_class,
    algorithm_entry,
    family,
    keyword_defaults,
)
from noma_train.training.references import with_code
from noma_train.training.run import Run
from noma_train.training.settings import Settings, needs_flat_actions
from noma_train.training.wrapping import Wrap, wrapped_env

_SET_BY_TRAINER = {"policy", "env", "seed", "tensorboard_log", "_init_setup_model"}
_FRACTIONS = ("gamma", "gae_lambda", "tau", "exploration_initial_eps", "exploration_final_eps")
_OPTIMISER_KEYWORDS = ("optimizer_class", "optimizer_kwargs")
_LAST_LEARNING_RATE = 0.02  # of the first


def checked_keywords(settings: Settings) -> Hyperparameters:
    """SB3 takes a wrong type or range without a word, and fails or misbehaves much later."""
    policy, defaults = POLICIES[settings.policy], keyword_defaults(settings.algorithm)
    usual = {name: defaults[name] for name in defaults if name not in _SET_BY_TRAINER}
    usual |= policy.sizes
    # A user's class may have any keywords, so only those that it inherits have known ranges.
    known = (keyword_defaults(kin) if (kin := family(settings.algorithm)) else {}) | policy.sizes
    keywords = with_code(settings.hyperparameters)
    parts = ("pi", "qf" if "buffer_size" in known else "vf")
    for name, value in keywords.items():
        if name not in usual:
            raise unknown_name(f"{settings.label} hyperparameter", name, usual)
        if name in known:
            keywords[name] = _checked(name, value, known[name], parts)
    if POLICY_CLASSES[settings.policy].plain:  # it would ignore SB3's keywords for the layers
        for name in keywords.get("policy_kwargs", {}).keys() - {*_OPTIMISER_KEYWORDS}:
            taken = (*_OPTIMISER_KEYWORDS, *policy.sizes)
            raise unknown_name(f"keyword of the {settings.policy} policy", name, taken)
    return keywords


def _checked(name: str, value: object, usual: object, parts: tuple[str, str]) -> object:
    if isinstance(usual, bool):
        return checks.flag(name, value)
    if name == "alive_bonus_offset":  # a real number, although its default is written as 0
        return checks.number(name, value)
    if isinstance(usual, int):
        return checks.whole(name, value, int(name not in ("learning_starts", "verbose")))
    if isinstance(usual, list) and isinstance(value, dict):  # the actor's and the critic's layers
        return {
            checks.choice(f"part of {name}", part, parts): _checked(name, layers, usual, parts)
            for part, layers in value.items()
        }
    if isinstance(usual, list):
        layers = value if checks.is_sequence(value) else [value]
        return [checks.whole(f"a layer of {name}", units, 1) for units in layers]
    if usual == "auto" and not isinstance(value, str):  # SAC's entropy settings
        return checks.number(name, value, 0 if name == "ent_coef" else -np.inf)
    if isinstance(usual, float) or name in ("target_kl", "clip_range_vf", "action_noise"):
        return checks.number(name, value, 0, 1 if name in _FRACTIONS else np.inf)
    return value


class _CutOnce(gymnasium.Wrapper):
    """Truncates the first episode, so that the copies do not move in step."""

    def __init__(self, env: gymnasium.Env, n_slots: int) -> None:
        super().__init__(env)
        self._slots_left = n_slots

    def step(self, action: object) -> tuple[object, SupportsFloat, bool, bool, dict[str, object]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._slots_left -= 1
        return observation, reward, terminated, truncated or self._slots_left == 0, info


def _wrapped_copies(n_envs: int, scenario: Scenario, entry: Algorithm, wrap: Wrap) -> VecEnv:
    """A Gymnasium wrapper takes one env, so these are stepped one by one."""
    flat = MultiDiscrete not in entry.action_spaces

    def copy(index: int) -> gymnasium.Env:
        cut_at = entry.learns_from_steps * index * scenario.horizon // n_envs
        return _CutOnce(wrapped_env(scenario, wrap, flat=flat), cut_at)

    return VecMonitor(DummyVecEnv([functools.partial(copy, index) for index in range(n_envs)]))


def _training_env(settings: Settings, scenario: Scenario, wrap: Wrap | None) -> VecEnv:
    entry = algorithm_entry(settings.algorithm)
    has_twins = entry.twins > 1 and task_of(scenario).structure(scenario).has_later_effects
    if wrap:
        env = _wrapped_copies(settings.n_envs, scenario, entry, wrap)
    else:
        env = NomaVecEnv(
            settings.n_envs,
            scenario,
            aids=settings.aids,
            stagger=entry.learns_from_steps,
            twins=math.gcd(entry.twins, settings.n_envs) if has_twins else 1,
            step_info=entry.is_constrained or entry.reads_info,
        )
    if entry.is_constrained:
        env = VecConstrained(env)
    if wrapper := POLICY_CLASSES[settings.policy].wrapper:
        return wrapper(env)
    if entry.plays_each_cell and catalogue_of(scenario).is_multi_agent:
        return VecCells(env)
    return VecFlatAction(env) if needs_flat_actions(entry, env.action_space) else env


def build_model(settings: Settings, scenario: Scenario, wrap: Wrap | None = None) -> BaseAlgorithm:
    keywords: Hyperparameters = {"device": "cpu"} | checked_keywords(settings)
    policy, classes = POLICIES[settings.policy], POLICY_CLASSES[settings.policy]
    network = {name: keywords.pop(name) for name in policy.sizes if name in keywords}
    if classes.make_kwargs:
        network = classes.make_kwargs(scenario, **network)
    keywords["policy_kwargs"] = network | keywords.get("policy_kwargs", {})
    if family(settings.algorithm) == "ppo" and {"n_steps", "batch_size"} <= keywords.keys():
        # A batch that is larger than the rollout is the whole rollout, but SB3 would warn of it.
        keywords["batch_size"] = min(keywords["batch_size"], keywords["n_steps"] * settings.n_envs)
    if first_rate := keywords.get("learning_rate"):
        # A linear decay that needs no code of ours to unpickle, and never turns negative.
        keywords["learning_rate"] = functools.partial(
            np.interp, xp=[0, 1], fp=[_LAST_LEARNING_RATE * first_rate, first_rate]
        )
    own_class = classes.maskable if family(settings.algorithm) == "maskable-ppo" else classes.plain
    mlp = algorithm_entry(settings.algorithm).mlp
    env, kind = _training_env(settings, scenario, wrap), algorithm_class(settings.algorithm)
    if isinstance(env.observation_space, Dict):  # from a wrapper
        mlp = mlp.replace("Mlp", "MultiInput")
    if isinstance(deviation := keywords.get("action_noise"), float):  # settings hold no objects
        zeros = np.zeros(env.action_space.shape or ())
        keywords["action_noise"] = NormalActionNoise(zeros, zeros + deviation)
    try:
        model = kind(own_class or mlp, env, seed=settings.seed, **keywords)
    except (AssertionError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{settings.label} refuses these settings: {error}") from error
    env.seed(first_training_seed(settings.seed, 0))
    if settings.wrapper:  # so that its file is never played without it
        vars(model)["training_wrapper"] = settings.wrapper
    return model


def restore_model(run: Run) -> BaseAlgorithm:
    """The checkpoint's weights, optimiser and step count, on episodes that it has not seen."""
    settings, path = run.settings, run.model_path("last")
    env = _training_env(settings, run.scenario, run.load_wrapper())
    kind = algorithm_class(settings.algorithm)
    keywords = keyword_defaults(settings.algorithm) | settings.hyperparameters
    with reading_model(path):
        model = kind.load(path, env, device=settings.hyperparameters.get("device", "cpu"))
    model.set_random_seed((settings.seed + model.num_timesteps) % 2**32)
    env.seed(first_training_seed(settings.seed, model.num_timesteps))
    if "learning_starts" in keywords:  # the replay buffer is too large to save, so it fills again
        vars(model)["learning_starts"] = model.num_timesteps + keywords["learning_starts"]
    return model
