"""The classical schedulers by name."""

import inspect
from typing import Any

from noma_agents.classical import baselines, thresholds
from noma_agents.classical.scheduler import Scheduler
from noma_agents.environments import scenario_of
from noma_gym import InputError, checks
from noma_gym.errors import unknown_name

_SCHEDULERS: dict[str, type[Scheduler]] = {
    "tbs": thresholds.Tbs,
    "tbs-heuristic": thresholds.Heuristic,
    "tbs-robbins-monro": thresholds.RobbinsMonro,
    "tbs-two-stage": thresholds.TwoStage,
    "tbs-oracle": thresholds.Oracle,
    "tbs-fixed": thresholds.ThresholdScheduler,
    "round-robin": baselines.RoundRobin,
    "weighted-round-robin": baselines.WeightedRoundRobin,
    "proportional-fair": baselines.ProportionalFair,
    "greedy": baselines.Greedy,
    "random": baselines.Random,
}
AGENT_NAMES = tuple(_SCHEDULERS)


def _option_names(kind: type) -> set[str]:
    return {
        name
        for ancestor in kind.__mro__[:-1]
        for name, parameter in inspect.signature(ancestor).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def make_agent(name: str, env: Any, **options: Any) -> Scheduler:
    """A scheduler with SB3's `predict`, for an environment (single or vector) or a `Scenario`.

    `AGENT_NAMES` lists the names, and docs/schedulers.md their options.
    """
    kind = _SCHEDULERS[checks.choice("agent", name, _SCHEDULERS)]
    for option in options.keys() - _option_names(kind):
        raise unknown_name(f"{name} option", option, sorted(_option_names(kind)))
    if name == "tbs-fixed" and "thresholds" not in options:
        raise InputError("tbs-fixed needs the option thresholds: one for each user, in bps/Hz")
    agent = kind(scenario_of(env), **options)
    if isinstance(agent, thresholds.Oracle):
        agent.env = env
    return agent
