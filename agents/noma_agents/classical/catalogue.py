"""The classical schedulers by name."""

from noma_agents.classical import baselines, thresholds
from noma_agents.classical.induction import DynamicProgram
from noma_agents.classical.resolving import Resolving
from noma_agents.classical.scheduler import Scheduler

SCHEDULERS: dict[str, type[Scheduler]] = {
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
}
