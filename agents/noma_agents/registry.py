"""Agents by name."""

import inspect
from collections.abc import Mapping
from typing import Any

from noma_agents.classical import SCHEDULERS, Agent
from noma_agents.link import LINK_SCHEDULERS
from noma_agents.pretrained import Pretrained
from noma_gym import ENV_ID, LINK_ADAPTATION_ENV_ID, InputError, Scenario
from noma_gym.envs import scenario_of
from noma_gym.support import checks, unknown_name

_AGENTS: dict[str, Mapping[str, type[Agent]]] = {
    ENV_ID: SCHEDULERS | {"pretrained": Pretrained},
    LINK_ADAPTATION_ENV_ID: LINK_SCHEDULERS,
}
ALL_NAMES = tuple(dict.fromkeys(name for agents in _AGENTS.values() for name in agents))
# Programs loop over these on any scenario of the first task, and dp-oracle refuses most.
AGENT_NAMES = tuple(name for name in _AGENTS[ENV_ID] if name != "dp-oracle")


def agents_for(scenario: Scenario) -> tuple[str, ...]:
    """The names of the agents that play this scenario's task."""
    return tuple(_AGENTS[scenario.env_id])


def _option_names(kind: type) -> set[str]:
    return {
        name
        for ancestor in kind.__mro__[:-1]
        for name, parameter in inspect.signature(ancestor).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def make_agent(name: str, env: Any, **options: Any) -> Any:
    """A scheduler with SB3's `predict`, for an environment (single or vector) or a `Scenario`.

    `agents_for(scenario)` lists the names, and docs/schedulers.md their options.
    """
    checks.choice("agent", name, ALL_NAMES)
    scenario = scenario_of(env)
    if name not in agents_for(scenario):
        task = "with" if scenario.has_late_reports else "without"
        raise InputError(
            f"{name} cannot play a scenario {task} late reports; "
            f"these can: {', '.join(agents_for(scenario))}"
        )
    kind = _AGENTS[scenario.env_id][name]
    for option in options.keys() - _option_names(kind):
        raise unknown_name(f"{name} option", option, sorted(_option_names(kind)))
    if name == "tbs-fixed" and "thresholds" not in options:
        raise InputError("tbs-fixed needs the option thresholds: one for each user, in bps/Hz")
    agent = kind(scenario, **options)
    agent.env = env
    return agent
