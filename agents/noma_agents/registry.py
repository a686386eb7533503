"""Agents by name."""

import inspect
from collections.abc import Callable

from noma_agents import (
    deadlines,
    link_adaptation,
    multi_cell,
    own_problem,
    power_control,
    sub_channels,
    temporal_fair,
)
from noma_agents.aids import note_use
from noma_agents.catalogue import Catalogue
from noma_agents.classical import Agent
from noma_gym import ENV_ID, InputError, Scenario
from noma_gym.envs import scenario_of
from noma_gym.support import checks, unknown_name
from noma_gym.tasks import task_of

CATALOGUES = {
    ENV_ID: temporal_fair.CATALOGUE,
    "NomaLinkAdaptation-v0": link_adaptation.CATALOGUE,
    "NomaDeadlines-v0": deadlines.CATALOGUE,
    "NomaPowerControl-v0": power_control.CATALOGUE,
    "NomaMultiCell-v0": multi_cell.CATALOGUE,
    "NomaProblem-v0": own_problem.CATALOGUE,
    "NomaMultiCarrier-v0": sub_channels.CATALOGUE,
}
ALL_NAMES = tuple(dict.fromkeys(name for each in CATALOGUES.values() for name in each.schedulers))
# Programs loop over these on any scenario of the paper's task, and dp-oracle refuses most.
AGENT_NAMES = tuple(name for name in CATALOGUES[ENV_ID].schedulers if name != "dp-oracle")
DEFAULT_SCHEDULER = CATALOGUES[ENV_ID].baselines[0]  # that of the default scenario


def catalogue_of(scenario: Scenario) -> Catalogue:
    catalogue = CATALOGUES[scenario.env_id]
    return catalogue.narrowed(scenario) or catalogue


def agents_for(scenario: Scenario) -> tuple[str, ...]:
    """The ready-made schedulers for a scenario.

    Args:
        scenario: Of any task.

    Returns:
        The names that `make_agent` takes for it.

    Example:
        >>> agents_for(Scenario())[:2]
        ('tbs', 'tbs-resolve')
    """
    return tuple(catalogue_of(scenario).schedulers)


def _option_names(kind: type[Agent]) -> set[str]:
    return set(kind.rule_options) | {
        name
        for ancestor in kind.__mro__[:-1]
        for name, parameter in inspect.signature(ancestor).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def make_agent(name: str, env: object, **options: object) -> Agent:
    """A ready-made scheduler. It needs no torch.

    Args:
        name: One of `agents_for(scenario)`, such as "tbs".
        env: The environment that it will play, single or vector, or a `Scenario`.
        **options: The scheduler's own, which the page of its task lists, and `seed`.

    Returns:
        An agent with the `predict` of Stable-Baselines3. `help(type(agent))` gives its rule.

    Example:
        >>> import gymnasium
        >>> env = gymnasium.make("NomaTemporalFair-v0")
        >>> action, state = make_agent("tbs", env).predict(env.reset(seed=0)[0])
        >>> env.action_space.contains(int(action))
        True
    """
    checks.choice("agent", name, ALL_NAMES)
    scenario = scenario_of(env)
    if name not in agents_for(scenario):
        reason = catalogue_of(scenario).why_no_reference or task_of(scenario).title
        raise InputError(
            f"{name} cannot play {scenario.env_id} ({reason}); "
            f"these can: {', '.join(agents_for(scenario))}"
        )
    kind = catalogue_of(scenario).schedulers[name]
    known = _option_names(kind)
    if unknown := [option for option in options if option not in known]:
        raise unknown_name(f"{name} option", unknown[0], sorted(known))
    if name == "tbs-fixed" and "thresholds" not in options:
        raise InputError("tbs-fixed needs the option thresholds: one for each user, in bps/Hz")
    make: Callable[..., Agent] = kind  # each checks the types of its own options
    agent = make(scenario, **options)
    agent.env = env
    if name != "random":
        agent.uses = agent.uses or f"the ready-made scheduler {name}, which is told the scenario"
    note_use(agent.uses)
    return agent
