"""Everything but the scenario that decides a training run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from noma_agents.aids import checked_aids
from noma_gym import InputError, Scenario
from noma_gym.support import MAX_COPIES, checks, unknown_name
from noma_train.protocol import MAX_TRAINING_SEED, validation_seeds
from noma_train.training import defaults

LEARNERS = (*defaults.ALGORITHMS, "ppo-threshold", "maskable-ppo-threshold", "a2c-threshold")


@dataclass(frozen=True)
class Settings:
    """Plain data with every default filled in, so that a stored run does not move with them."""

    algorithm: str
    policy: str
    steps: int
    seed: int
    n_envs: int
    aids: list[str]
    hyperparameters: dict[str, Any]
    validations: int
    validation_episodes: int

    @property
    def label(self) -> str:
        return self.algorithm if self.policy == "mlp" else f"{self.algorithm}-{self.policy}"


def resolve_settings(
    scenario: Scenario,
    algorithm: str = "ppo",
    *,
    policy: str | None = None,
    steps: int = defaults.STEPS,
    seed: int = 0,
    n_envs: int = defaults.COPIES,
    aids: Sequence[str] | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    validations: int = 20,
    validation_episodes: int | None = None,
    **unknown: Any,
) -> Settings:
    """Check the options of `train`. `algorithm` may be a label, such as "ppo-threshold"."""
    if unknown:
        options = (each.name for each in fields(Settings))
        raise unknown_name("training option", next(iter(unknown)), options)
    if not isinstance(hyperparameters, Mapping | None):
        raise InputError("hyperparameters must be a dict, such as {'gamma': 0.9}")
    algorithm = checks.choice("algorithm", str(algorithm).lower(), LEARNERS)
    if algorithm.endswith("-threshold"):
        if policy not in (None, "threshold"):
            raise InputError(f"{algorithm} has the threshold policy; drop policy {policy!r}")
        algorithm, policy = algorithm.removesuffix("-threshold"), "threshold"
    policy = checks.choice("policy", policy or "mlp", defaults.POLICIES)
    if (algorithm, policy) == ("dqn", "threshold"):
        raise InputError("the threshold policy needs an actor; use ppo, maskable-ppo or a2c")
    if validation_episodes is None:
        validation_episodes = defaults.default_validation_episodes(scenario)
    tuned = defaults.default_hyperparameters(algorithm, policy, scenario)
    return Settings(
        algorithm,
        policy,
        checks.whole("steps", steps, 1),
        checks.whole("seed", seed, 0, MAX_TRAINING_SEED),
        checks.whole("n_envs", n_envs, 1, MAX_COPIES),
        checked_aids(defaults.default_aids(policy) if aids is None else aids),
        _as_stored(tuned | dict(hyperparameters or {})),
        checks.whole("validations", validations, 1),
        len(validation_seeds(validation_episodes)),
    )


def _as_stored(hyperparameters: dict[str, Any]) -> dict[str, Any]:
    try:
        return json.loads(json.dumps(hyperparameters, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"hyperparameters are stored as JSON, so give finite numbers, text or lists ({error})"
        ) from error
