"""Agents by name."""

import inspect
from typing import Any

from noma_agents.classical import SCHEDULERS, Oracle, Scheduler
from noma_gym import InputError
from noma_gym.envs import scenario_of
from noma_gym.support import checks, unknown_name

AGENT_NAMES = tuple(SCHEDULERS)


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
    kind = SCHEDULERS[checks.choice("agent", name, SCHEDULERS)]
    for option in options.keys() - _option_names(kind):
        raise unknown_name(f"{name} option", option, sorted(_option_names(kind)))
    if name == "tbs-fixed" and "thresholds" not in options:
        raise InputError("tbs-fixed needs the option thresholds: one for each user, in bps/Hz")
    agent = kind(scenario_of(env), **options)
    if isinstance(agent, Oracle):
        agent.env = env
    return agent
