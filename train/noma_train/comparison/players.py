"""Making each kind of policy ready to play a scenario."""

import copy
import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from noma_agents import Episode, make_agent
from noma_agents.classical.scheduler import Scheduler
from noma_agents.episodes import play_in_batches, play_in_env, play_scheduler
from noma_gym import InputError, Scenario
from noma_gym.envs.single import NomaEnv
from noma_train.comparison.entrants import Source
from noma_train.comparison.specs import parse_scheduler
from noma_train.parts import seen_in_training
from noma_train.training.run import Run


@dataclass
class Player:
    play: Callable[[Sequence[int]], Iterator[Episode]]
    trained: Any = None  # the `TrainedAgent` that plays, if one does
    notes: list[str] = field(default_factory=list)
    training: dict[str, Any] | None = None


def prepare(source: Source, scenario: Scenario, model: str) -> Player:
    """Raises InputError, before any episode is played, if the policy does not fit."""
    try:
        return _prepare(source.policy, scenario, model)
    except InputError as error:
        if isinstance(source.policy, str):
            raise
        raise type(error)(f"{source.origin}: {error}") from error


def _prepare(policy: Any, scenario: Scenario, model: str) -> Player:
    if isinstance(policy, str):
        name, options = parse_scheduler(policy) or (policy, {})
        policy = make_agent(name, scenario, **options)
    if isinstance(policy, Scheduler):
        _require_same(policy.scenario, scenario)
        policy = copy.deepcopy(policy)  # leaves the user's generator and state alone
        policy.scenario = scenario
        return Player(functools.partial(play_scheduler, policy))
    if isinstance(policy, Run):
        player = _batched(policy.agent(scenario, model))
        player.notes = _run_notes(policy, scenario)
        player.training = policy.to_dict() | {"model": model}
        return player
    if (agent := _sb3_agent(policy, scenario)) is not None:
        player = _batched(agent)
        if agent.uses_rate_means:
            player.notes.append("Its observation has n more values, taken to be RateMeans'.")
        return player
    return _own_policy(policy, scenario)


def _batched(agent: Any) -> Player:
    return Player(functools.partial(play_in_batches, agent, agent.scenario), agent)


def _sb3_agent(policy: Any, scenario: Scenario) -> Any:
    if not isinstance(policy, Path) and "stable_baselines3" not in sys.modules:
        return None
    from noma_agents.learned import TrainedAgent, load_agent
    from noma_agents.learned.saved import refuse_normalised

    if isinstance(policy, Path):
        return load_agent(policy, scenario)
    # A user's own predict may do more than its policy does, so only the libraries' own are batched.
    home = getattr(getattr(policy, "predict", None), "__module__", None) or ""
    if inspect.isclass(policy) or not home.startswith(
        ("stable_baselines3", "sb3_contrib", "noma_agents.learned")
    ):
        return None
    refuse_normalised(vars(policy))
    return TrainedAgent(policy, scenario)


def _own_policy(policy: Any, scenario: Scenario) -> Player:
    env = NomaEnv(scenario)
    if inspect.isclass(policy) or (callable(policy) and not hasattr(policy, "predict")):
        policy = policy(env) if inspect.signature(policy).parameters else policy()
        if isinstance(policy, Scheduler) or _sb3_agent(policy, scenario) is not None:
            return _prepare(policy, scenario, "best")
    if not callable(getattr(policy, "predict", None)):
        raise InputError(
            "a policy needs predict(observation); give such an object, or a class or function "
            "that makes one from the env"
        )
    # A policy that reads an env of its own must see that env stepped, or it reads stale values.
    for held in getattr(policy, "__dict__", {}).values():
        if isinstance(core := getattr(held, "unwrapped", None), NomaEnv):
            _require_same(core.scenario, scenario, but_for_part=False)
            env = core
    return Player(functools.partial(play_in_env, policy, env))


def _differences(first: Scenario, second: Scenario, but_for_part: bool = True) -> str:
    ours, theirs = first.to_dict(), second.to_dict()
    ignored = ("trace_part",) * but_for_part
    return ", ".join(name for name in ours if ours[name] != theirs[name] and name not in ignored)


def _require_same(made_for: Scenario, scenario: Scenario, but_for_part: bool = True) -> None:
    if differences := _differences(made_for, scenario, but_for_part):
        raise InputError(
            f"it was made for a scenario that differs in {differences}; pass that scenario, "
            "or pass a class or function that makes the policy from the env"
        )


def _run_notes(run: Run, scenario: Scenario) -> list[str]:
    notes = []
    if not run.finished:
        notes.append(f"Training stopped at {run.steps_done:,} of {run.settings.steps:,} steps.")
    if differences := _differences(run.scenario, scenario):
        notes.append(f"It was trained on a scenario that differs in {differences}.")
    if seen_in_training(run.scenario, scenario):
        notes.append("It is scored on samples of the recording that it was trained on.")
    return notes
