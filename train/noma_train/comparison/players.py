"""Making each kind of policy ready to play a scenario."""

import copy
import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from noma_agents import Episode, make_agent
from noma_agents.classical import Scheduler
from noma_agents.playing import play_in_batches, play_in_env, play_scheduler
from noma_gym import InputError, Scenario
from noma_gym.envs import NomaEnv
from noma_train.comparison.entrants import Source
from noma_train.comparison.notes import differences, run_notes
from noma_train.comparison.own_policy import build_policy, env_read_by
from noma_train.comparison.specs import parse_scheduler
from noma_train.training import Run

_LEARNED_HOMES = ("stable_baselines3.", "sb3_contrib.", "noma_agents.learned.")


@dataclass
class Player:
    play: Callable[[Sequence[int]], Iterator[Episode]]
    trained: Any = None  # the `TrainedAgent` that plays, if one does
    notes: list[str] = field(default_factory=list)
    training: dict[str, Any] | None = None
    origin: str = ""


@contextmanager
def errors_naming(origin: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if origin in str(error):
            raise
        raise type(error)(f"{origin}: {error}") from error


def prepare(source: Source, scenario: Scenario, model: str = "best") -> Player:
    """Raises InputError, before any episode is played, if the policy does not fit."""
    return replace(_prepare(source, scenario, model), origin=source.origin)


def _prepare(source: Source, scenario: Scenario, model: str) -> Player:
    policy = source.policy
    with errors_naming(source.origin):
        if isinstance(policy, Run):
            training = policy.to_dict() | {"model": model}
            notes = run_notes(policy, scenario, model)
            return _batched(policy.agent(scenario, model), notes, training)
        if isinstance(policy, Path):
            from noma_agents.learned import load_agent

            return _bare_model(load_agent(policy, scenario))
        if isinstance(policy, str):
            name, options = parse_scheduler(policy) or (policy, {})
            policy = make_agent(name, scenario, **options)
        return _object(policy, scenario)


def _object(given: Any, scenario: Scenario) -> Player:
    env = NomaEnv(scenario)
    policy = build_policy(given, env)
    # A user's predict may do more than what it inherits, so only ours and SB3's take a fast path.
    home = getattr(policy.predict, "__module__", None) or ""
    if isinstance(policy, Scheduler) and home == Scheduler.__module__:
        _require_same(differences(policy.scenario, scenario))
        policy = copy.deepcopy(policy)  # leaves the user's generator and state alone
        policy.scenario = scenario
        return Player(functools.partial(play_scheduler, policy))
    if home.startswith(_LEARNED_HOMES):
        from noma_agents.learned import TrainedAgent

        owner = getattr(policy.predict, "__self__", policy)
        return _bare_model(TrainedAgent(owner, scenario))
    env = env_read_by(policy, env)
    _require_same(differences(env.scenario, scenario, ignored=""))
    return Player(functools.partial(play_in_env, policy, env))


def _batched(agent: Any, notes: list[str], training: dict[str, Any] | None = None) -> Player:
    return Player(functools.partial(play_in_batches, agent, agent.scenario), agent, notes, training)


def _bare_model(agent: Any) -> Player:
    """A model without its run folder, so nothing says what it was trained with."""
    return _batched(agent, list(agent.notes))


def _require_same(differing_fields: str) -> None:
    if differing_fields:
        raise InputError(
            f"it was made for a scenario that differs in {differing_fields}; pass that scenario, "
            "or pass a class or function that makes the policy from the env"
        )
