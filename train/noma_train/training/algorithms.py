"""The algorithms and policies that `train` knows by name, and the default hyperparameters.

The defaults of PPO, A2C and DQN were tuned on validation episodes of the default and 20-slot
scenarios, and those of SAC and TD3 on power control. The other algorithms borrow those of their
nearest relative. This file loads no torch; `noma_agents.learned.classes` has the classes.
"""

import inspect
from typing import TYPE_CHECKING

from gymnasium.spaces import Box, Discrete, MultiDiscrete

from noma_agents.catalogue import Algorithm, Hyperparameters
from noma_agents.registry import CATALOGUES
from noma_gym import InputError
from noma_gym.support import import_named, unknown_name
from noma_train.training.references import reference_to

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

_ON_POLICY = {"learning_rate": 3e-3, "ent_coef": 0.003, "gamma": 0.8, "gae_lambda": 0.3}
_PPO = _ON_POLICY | {"net_arch": [64, 64], "n_steps": 64, "n_epochs": 3, "batch_size": 512}
_A2C = _ON_POLICY | {
    "net_arch": [64, 64],
    "n_steps": 4,
    "normalize_advantage": True,
    "ent_coef": 0.01,
}
_TRPO = {name: value for name, value in _PPO.items() if name not in ("ent_coef", "n_epochs")}
_DQN = {
    "learning_rate": 2e-3,
    "gamma": 0.5,
    "net_arch": [128, 128],
    "batch_size": 256,
    "buffer_size": 200_000,
    "learning_starts": 10_000,
    "train_freq": 1,
    "target_update_interval": 5_000,
    "exploration_fraction": 0.2,
}
_OFF_POLICY = {
    "net_arch": [64, 64],
    "batch_size": 256,
    "buffer_size": 200_000,
    "learning_starts": 10_000,
    "train_freq": 1,
    "tau": 0.02,
}
_SAC = _OFF_POLICY | {"learning_rate": 1e-2, "gamma": 0.0, "ent_coef": 0.003}
_TD3 = _OFF_POLICY | {"learning_rate": 3e-3, "gamma": 0.5, "action_noise": 0.4}
_SET_Q = {
    "learning_rate": 0.02,
    "gamma": 0.98,
    "gae_lambda": 0.5,
    "n_steps": 8,
    "n_epochs": 2,
    "batch_size": 512,
    "buffer_size": 500_000,
    "kept_rollouts": 24,
    "first_temperature": 0.15,
    "last_temperature": 0.03,
    "width": 64,
    "thresholds": True,
}

# Every task offers those of these that take its action space.
SHARED_ALGORITHMS = {
    "set-q": Algorithm(
        _SET_Q, n_envs=256, twins=4, has_aids=False, reads_info=True, plays_each_cell=True
    ),
    "ppo": Algorithm(_PPO),
    "maskable-ppo": Algorithm(_PPO, action_spaces=(Discrete, MultiDiscrete)),
    "ppo-lagrangian": Algorithm(
        _PPO | {"cost_limit": 0.0, "multiplier": 0.1, "multiplier_rate": 1.0},
        is_constrained=True,
        borrows_from="ppo",
    ),
    "a2c": Algorithm(_A2C),
    "dqn": Algorithm(_DQN, action_spaces=(Discrete,)),
    "qrdqn": Algorithm(_DQN | {"policy_kwargs": {"n_quantiles": 16}}, action_spaces=(Discrete,)),
    "trpo": Algorithm(_TRPO | {"n_critic_updates": 3}),
    "recurrent-ppo": Algorithm(
        _PPO | {"policy_kwargs": {"lstm_hidden_size": 64}}, mlp="MlpLstmPolicy"
    ),
    # ARS plays one episode for each candidate, so further copies would only use up steps.
    "ars": Algorithm(
        {"net_arch": []},
        n_envs=1,
        learns_from_steps=False,
        has_aids=False,
        action_spaces=(Discrete, Box),
    ),
    **{
        name: Algorithm(defaults, n_envs=256, has_aids=False, action_spaces=(Box,))
        for name, defaults in {"sac": _SAC, "td3": _TD3, "ddpg": _TD3, "tqc": _SAC}.items()
    },
}
ALGORITHMS = SHARED_ALGORITHMS | {
    name: entry for catalogue in CATALOGUES.values() for name, entry in catalogue.algorithms.items()
}
POLICIES = {
    name: each for catalogue in CATALOGUES.values() for name, each in catalogue.policies.items()
}


def algorithm_name(given: object) -> str:
    """A key of `ALGORITHMS`, or "module:Class" for any other class."""
    if isinstance(given, str) and ":" not in given:
        return _known_name(given)
    from stable_baselines3.common.base_class import BaseAlgorithm

    kind = import_named(given) if isinstance(given, str) else given
    if not (inspect.isclass(kind) and issubclass(kind, BaseAlgorithm)):
        raise InputError(
            "algorithm must be a name such as 'ppo', or a class of Stable-Baselines3 such as "
            f"sb3_contrib.TRPO, not {given!r:.60}"
        )
    if kind.__module__.startswith(("stable_baselines3.", "sb3_contrib.")):
        with_this_class = (name for name in ALGORITHMS if algorithm_class(name) is kind)
        if name := next(with_this_class, None):
            return name
    return reference_to("algorithm", kind)


def _known_name(text: str) -> str:
    """Takes the classes' names too, such as RecurrentPPO."""
    for name in ALGORITHMS:
        if name.replace("-", "") == text.lower().replace("-", "").replace("_", ""):
            return name
    raise unknown_name("algorithm", text, ALGORITHMS)


def algorithm_class(name: str) -> "type[BaseAlgorithm]":
    from noma_agents.learned import ALGORITHM_CLASSES

    return ALGORITHM_CLASSES.get(name) or import_named(name)


def family(name: str) -> str | None:
    """The known algorithm that this one is, or else the nearest that it inherits from."""
    if name in ALGORITHMS:
        return name
    known = {algorithm_class(each): each for each in ALGORITHMS}
    return next((known[kind] for kind in algorithm_class(name).__mro__ if kind in known), None)


def algorithm_entry(name: str) -> Algorithm:
    """A class that inherits from none of the known ones keeps its own defaults."""
    return ALGORITHMS.get(family(name) or "", Algorithm())


def keyword_defaults(name: str) -> Hyperparameters:
    """The keywords of the class, with those that it passes on to its parents as **kwargs."""
    defaults: Hyperparameters = {}
    for kind in algorithm_class(name).__mro__[:-1]:
        parameters = inspect.signature(kind).parameters.values()
        named = (each for each in parameters if each.kind is not each.VAR_POSITIONAL)
        defaults = {x.name: x.default for x in named if x.kind is not x.VAR_KEYWORD} | defaults
        if all(each.kind is not each.VAR_KEYWORD for each in parameters):
            break
    return defaults
