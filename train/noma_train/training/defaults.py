"""Tuned settings. They were chosen on validation episodes of the default and 20-slot scenarios."""

from typing import Any

from noma_gym import Scenario

ALGORITHMS = ("ppo", "maskable-ppo", "a2c", "dqn")
POLICIES = ("mlp", "threshold")
STEPS = 1_000_000
COPIES = 128

# Up to here the deadline is always in view, so the true return can be learned without discounting.
_SHORT_HORIZON_SLOTS = 50


def default_aids(policy: str) -> tuple[str, ...]:
    if policy == "threshold":
        return ("hindsight-regret", "rate-means")
    return ("subtract-best", "smooth-penalty")


def default_hyperparameters(algorithm: str, policy: str, scenario: Scenario) -> dict[str, Any]:
    """Keywords of the SB3 class, and the network's size. `learning_rate` is the first one."""
    is_short = scenario.horizon <= _SHORT_HORIZON_SLOTS
    if algorithm == "dqn":
        return {
            "learning_rate": 2e-3,
            "gamma": 1.0 if is_short else 0.5,
            "net_arch": [128, 128],
            "batch_size": 256,
            "buffer_size": 200_000,
            "learning_starts": 10_000,
            "train_freq": 1,
            "target_update_interval": 5_000,
            "exploration_fraction": 0.2,
        }
    shared: dict[str, Any] = {"learning_rate": 3e-3, "ent_coef": 0.003}
    if policy == "threshold":
        shared |= {"width": 32, "gamma": 0.9, "gae_lambda": 0.7}
    else:
        shared |= {"net_arch": [64, 64], "gamma": 0.8, "gae_lambda": 0.3}
    if is_short:
        shared |= {"gamma": 1.0, "gae_lambda": 0.5}
    if algorithm == "a2c":
        return shared | {"n_steps": 4, "normalize_advantage": True, "ent_coef": 0.01}
    return shared | {
        "n_steps": 64,
        "n_epochs": 3,
        "batch_size": 1024 if policy == "threshold" else 512,
    }


def default_validation_episodes(scenario: Scenario) -> int:
    return min(500, max(2, 40_000 // scenario.horizon))
