"""The agents of the paper's task. Its rules are in `classical`, since other tasks build on them."""

from noma_agents.catalogue import (
    MLP,
    Catalogue,
    Hyperparameters,
    PolicySpec,
    Results,
    to_short_horizon,
)
from noma_agents.classical import DynamicProgram, Resolving, baselines, thresholds
from noma_agents.pretrained import Pretrained
from noma_gym import Scenario

_COHERENCE_CYCLES = 0.423  # the usual rule: coherence time = 0.423 / Doppler frequency
_LONGEST_SIGHT_SLOTS = 100
_HEURISTIC_SETTLING_SLOTS = 1_000_000


def _explain(results: Results, horizon: int) -> dict[str, str]:
    misses_more = results["tbs-heuristic"]["violation_slots"] > results["tbs"]["violation_slots"]
    note = (
        "This is the paper's Algorithm 2. Its thresholds start at 0, and move in steps so small "
        "that they take about a million slots to settle. Until then it is nearly greedy."
    )
    return {"tbs-heuristic": note} if misses_more and horizon < _HEURISTIC_SETTLING_SLOTS else {}


def _to_fading(tuned: Hyperparameters, scenario: Scenario) -> Hyperparameters:
    """A discount that cannot see to the end of a fade teaches the policy not to wait for it."""
    per_slot = 1.0
    if scenario.doppler_hz is not None:
        per_slot = scenario.doppler_hz * scenario.slot_s / _COHERENCE_CYCLES
        per_slot = max(per_slot, 1 / min(scenario.fairness_window, _LONGEST_SIGHT_SLOTS))
    return {
        "gamma": max(tuned["gamma"], round(1 - per_slot, 3)),
        "gae_lambda": max(tuned["gae_lambda"], round(1 - 4 * per_slot, 2)),
    } | to_short_horizon(tuned, scenario)


_THRESHOLD = PolicySpec(
    aids=("hindsight-regret", "rate-means"),
    changes={"gamma": 0.9, "gae_lambda": 0.7, "batch_size": 1024},
    adapt=_to_fading,
    width=32,
    algorithms=("ppo", "maskable-ppo", "a2c"),
)
# The best rule is nearly linear in the observation, so one layer and few updates learn it.
_PPO = {
    "net_arch": [64],
    "learning_rate": 0.015,
    "n_envs": 256,
    "n_steps": 32,
    "n_epochs": 2,
    "batch_size": 1024,
}
# Its multiplier moves once in each update, and was tuned with these.
_LAGRANGIAN = {
    "net_arch": [64, 64],
    "learning_rate": 0.003,
    "n_envs": 128,
    "n_steps": 64,
    "n_epochs": 3,
    "batch_size": 512,
}
CATALOGUE = Catalogue(
    schedulers={
        "tbs": thresholds.Tbs,
        "tbs-resolve": Resolving,
        "tbs-heuristic": thresholds.Heuristic,
        "tbs-robbins-monro": thresholds.RobbinsMonro,
        "tbs-two-stage": thresholds.TwoStage,
        "tbs-oracle": thresholds.Oracle,
        "tbs-fixed": thresholds.ThresholdScheduler,
        "dp-oracle": DynamicProgram,
        "round-robin": baselines.RoundRobin,
        "weighted-round-robin": baselines.WeightedRoundRobin,
        "proportional-fair": baselines.ProportionalFair,
        "greedy": baselines.Greedy,
        "random": baselines.Random,
        "pretrained": Pretrained,
    },
    baselines=(
        "tbs",
        "tbs-resolve",
        "tbs-heuristic",
        "proportional-fair",
        "round-robin",
        "greedy",
        "random",
    ),
    best_classical="tbs-resolve",
    learner="maskable-ppo-threshold",
    policies={"mlp": MLP, "threshold": _THRESHOLD},
    tuned={"ppo": _PPO, "ppo-lagrangian": _LAGRANGIAN},
    explain=_explain,
)
