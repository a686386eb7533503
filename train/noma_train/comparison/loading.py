"""From an agent to a `Player`, in two steps: make its policy, then choose the env that it plays."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import cast

import gymnasium

from noma_agents import make_agent
from noma_agents.classical import Agent, Scheduler
from noma_agents.playing import Policy
from noma_gym import InputError, Scenario
from noma_gym.envs import layers_of, scenario_of
from noma_gym.scenario import differing_fields
from noma_gym.tasks import require_readable_horizon
from noma_train.comparison import notes
from noma_train.comparison.agents import Source
from noma_train.comparison.factory_usage import Usage, recording_in
from noma_train.comparison.own_policy import (
    USE_A_FACTORY,
    Holdings,
    build_policy,
    cores_of,
    held_by,
    in_module_of,
)
from noma_train.comparison.players import Player, errors_naming
from noma_train.comparison.specs import parse_scheduler
from noma_train.comparison.supervision import Supervisor
from noma_train.comparison.wrapping import (
    Wrap,
    changes_reward,
    has_effect,
    is_repeated,
    wrapped_env,
    wrapper_names,
)
from noma_train.protocol import seen_in_training
from noma_train.training import Run

_MODEL_HOMES = ("stable_baselines3.", "sb3_contrib.", "noma_agents.learned.")
_NOTHING = Holdings()


@dataclass
class _Made:
    """A policy, and what it came with."""

    policy: Policy
    notes: list[str] = field(default_factory=list)
    is_ours: bool = True  # an `Agent` or a `TrainedAgent`, which needs no supervision
    env: object = None  # its attribute of that name
    wrappers: Sequence[object] = ()  # each is either played through or named in a note
    held: Holdings = _NOTHING
    in_module: Holdings = _NOTHING


def load_player(
    source: Source, scenario: Scenario, model: str = "best", wrap: Wrap | None = None
) -> Player:
    """Raises InputError, before any episode is played, if the policy does not fit."""
    given = source.policy
    with errors_naming(source.origin):
        offered = wrapped_env(scenario, wrap)
        made = _make(given, offered, model, usage := Usage())
        if any(seen_in_training(each, scenario) for each in usage.scenarios.values()):
            made.notes.append(notes.FACTORY_SAW_SAMPLES)
        made.wrappers = [*made.wrappers, *usage.wrappers.values()]
        player = Player(source.origin, scenario, made.policy, _supervisor(made, offered))
        player.notes, player.keys_seen = made.notes, usage.keys
        if isinstance(given, Run):
            player.training = given.to_dict() | {"model": model}
        if made.is_ours and not isinstance(player.scheduler, Scheduler):
            require_readable_horizon(scenario)  # predict would refuse it only in its turn
    return player


def _make(given: object, offered: gymnasium.Env, model: str, usage: Usage) -> _Made:
    scenario = scenario_of(offered)
    if isinstance(given, str):
        name, options = parse_scheduler(given) or (given, {})
        return _Made(make_agent(name, offered, **options))
    if isinstance(given, Run):
        return _Made(given.agent(scenario, model), notes.run_notes(given, scenario, model))
    if isinstance(given, Path):
        return _from_model(given, offered, scenario)
    with recording_in(usage):
        policy = build_policy(given, offered)
    # A user's predict may do more than what it inherits, so only ours and SB3's take a fast path.
    home = getattr(policy.predict, "__module__", None) or ""
    owner = getattr(policy.predict, "__self__", policy)
    if isinstance(owner, Agent) and home.startswith("noma_agents."):
        _require_same(notes.differences(owner.scenario, scenario))
        agent = copy.deepcopy(owner)  # leaves the user's generator and state alone
        agent.scenario = scenario
        return _Made(agent, env=owner.env, wrappers=layers_of(owner.env))
    if home.startswith(_MODEL_HOMES):
        return _from_model(owner, offered, scenario)
    return _from_own(policy, scenario, is_ready_made=policy is given)


def _from_model(given: Policy | Path, offered: gymnasium.Env, scenario: Scenario) -> _Made:
    from noma_agents.learned import TrainedAgent, read_model

    model = read_model(given) if isinstance(given, Path) else given
    own = getattr(model, "env", None)
    spaces = tuple(getattr(model, name, None) for name in ("observation_space", "action_space"))
    fits = spaces == (offered.observation_space, offered.action_space)
    is_scaled = any(type(each).__name__ == "VecNormalize" for each in layers_of(own))
    if fits and not is_scaled and any(map(has_effect, layers_of(offered))):
        found = notes.training_notes(notes.scenario_behind(own), scenario)
        if isinstance(given, Path):
            found.append("It sees what its wrappers show; no VecNormalize is applied on top.")
            model = cast(SimpleNamespace, model).policy
        return _Made(model, found, is_ours=False, wrappers=layers_of(own))
    agent = TrainedAgent(model, scenario)
    found = [*agent.notes, *notes.training_notes(agent.trained_on, scenario)]
    is_agent = isinstance(model, TrainedAgent)  # or else the notes name its training env's wrappers
    return _Made(agent, found, env=own, wrappers=layers_of(own) if is_agent else ())


def _from_own(policy: Policy, scenario: Scenario, *, is_ready_made: bool) -> _Made:
    own = getattr(policy, "env", None)  # first, since it may be a property that makes the env
    held, in_module = held_by(policy), in_module_of(policy)
    if all(differing_fields(env.scenario, scenario) for env in cores_of(held.envs)):
        for env in cores_of(held_by(policy, depth=1).envs):
            _require_same(notes.differences(env.scenario, scenario))
    # A model's vector env is for its training, and the policy's predict stands in for that.
    found = [*held.envs, *(in_module.envs if is_ready_made else ())]
    singles = [each for each in found if isinstance(each, gymnasium.Env)]
    return _Made(
        policy,
        notes.own_policy_notes(policy, held.envs, in_module.envs, scenario),
        is_ours=False,
        env=own,
        wrappers=[layer for each in (own, *singles) for layer in layers_of(each)],
        held=held,
        in_module=in_module,
    )


def _supervisor(made: _Made, offered: gymnasium.Env) -> Supervisor | None:
    """For the policy's own env if that is wrapped, or else the one `offered`, if it needs one."""

    def effective(wrappers: Iterable[object]) -> list[object]:
        return [x for x in wrappers if has_effect(x) and not (made.is_ours and is_repeated(x))]

    env, own_layers = offered, layers_of(made.env)
    keeps_offered = offered in own_layers or not effective(layers_of(offered))
    for core in cores_of([made.env]) if effective(own_layers) and keeps_offered else ():
        _require_same(", ".join(differing_fields(core.scenario, scenario_of(offered))))
        env = cast(gymnasium.Env, made.env)
    if applied := effective(layers_of(env)):
        around = layers_of(env)[: layers_of(env).index(applied[0])]
        if made.is_ours and any(map(is_repeated, around)):
            env = cast(gymnasium.Env, applied[0])
        made.notes.append(f"It is played through the {wrapper_names(applied)}.")
    left_out = [each for each in effective(made.wrappers) if type(each) not in map(type, applied)]
    made.notes += notes.played_without(left_out)
    if any(map(changes_reward, layers_of(offered) + own_layers * bool(cores_of([made.env])))):
        made.notes.append(notes.REWARD_IGNORED)
    if made.is_ours and isinstance(made.policy, Agent):
        made.policy.env = env
    if applied:  # other envs cannot follow, since a wrapper may change the actions
        return Supervisor(env, *(Holdings((), each.parts) for each in (made.held, made.in_module)))
    return None if made.is_ours else Supervisor(env, made.held, made.in_module)


def _require_same(differing: str) -> None:
    if differing:
        raise InputError(
            f"it was made for a scenario that differs in {differing}; pass that scenario, or "
            f"{USE_A_FACTORY}"
        )
