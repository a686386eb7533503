"""From each kind of agent to a `Player`: which env it plays, and what to note about it."""

import copy
from pathlib import Path
from typing import Any

import gymnasium

from noma_agents import make_agent
from noma_agents.classical import Agent, Scheduler
from noma_gym import InputError, Scenario
from noma_gym.envs import NomaEnv, require_readable_horizon
from noma_gym.scenario import differing_fields
from noma_train.comparison.entrants import Source
from noma_train.comparison.notes import (
    differences,
    own_policy_notes,
    run_notes,
    scenario_behind,
    training_notes,
)
from noma_train.comparison.own_policy import build_policy, holdings
from noma_train.comparison.players import Player, errors_naming
from noma_train.comparison.specs import parse_scheduler
from noma_train.comparison.supervision import USE_A_FACTORY, Supervisor, episodes_played
from noma_train.comparison.wrapping import (
    Wrap,
    has_effect,
    is_repeated,
    layers,
    wrapped_env,
    wrapper_names,
    wrappers_made,
)
from noma_train.protocol import seen_in_training
from noma_train.training import Run

_MODEL_HOMES = ("stable_baselines3.", "sb3_contrib.", "noma_agents.learned.")


def prepare(
    source: Source, scenario: Scenario, model: str = "best", wrap: Wrap | None = None
) -> Player:
    """Raises InputError, before any episode is played, if the policy does not fit."""
    player = Player(source.origin, scenario, source.policy)
    with errors_naming(source.origin):
        offered = wrapped_env(scenario, wrap)
        if isinstance(run := source.policy, Run):
            player.policy = run.agent(scenario, model)
            player.notes = run_notes(run, scenario, model)
            player.training = run.to_dict() | {"model": model}
            _choose_env(player, offered, [], is_ours=True)
        elif isinstance(source.policy, Path):
            _load_model(player, offered)
        elif isinstance(source.policy, str):
            name, options = parse_scheduler(source.policy) or (source.policy, {})
            player.policy = make_agent(name, offered, **options)
            _choose_env(player, offered, [], is_ours=True)
        else:
            _adopt_object(player, offered)
        _check_horizon(player)
    return player


def _check_horizon(player: Player) -> None:
    """Our agents' `predict` would refuse a long one, but only once those before them had played."""
    try:
        require_readable_horizon(player.scenario)
    except InputError:
        is_ours = type(player.policy).__module__.startswith("noma_agents.")
        if is_ours and not isinstance(player.scheduler, Scheduler):
            raise


def _load_model(player: Player, offered: gymnasium.Env) -> None:
    from noma_agents.learned import load_agent, load_policy

    path, is_wrapped = player.policy, any(map(has_effect, layers(offered)))
    player.notes += training_notes(None, player.scenario)
    if is_wrapped and _has_spaces_of(bare := load_policy(path), offered):
        player.policy = bare
        player.notes.append("It sees what its wrappers show; no VecNormalize is applied on top.")
        _choose_env(player, offered, [], is_ours=False)
    else:
        player.policy = load_agent(path, player.scenario)
        player.notes += player.policy.notes
        _choose_env(player, offered, [], is_ours=True)


def _adopt_object(player: Player, offered: gymnasium.Env) -> None:
    scenario = player.scenario
    with episodes_played() as usage, wrappers_made() as made:
        policy = player.policy = build_policy(player.policy, offered)
    player.keys_seen = usage.keys
    if any(seen_in_training(each, scenario) for each in usage.scenarios.values()):
        player.notes.append(
            "While it was made, it played samples of the recording that it is scored on. To train, "
            "use env.unwrapped.scenario.replace(trace_part='train')."
        )
    # A user's predict may do more than what it inherits, so only ours and SB3's take a fast path.
    home = getattr(policy.predict, "__module__", None) or ""
    owner = getattr(policy.predict, "__self__", policy)
    wrappers = [*made, *layers(getattr(owner, "env", None))]
    if isinstance(owner, Agent) and home.startswith("noma_agents."):
        _require_same(differences(owner.scenario, scenario))
        player.policy = copy.deepcopy(owner)  # leaves the user's generator and state alone
        player.policy.scenario = scenario
        player.policy.env = _choose_env(player, offered, wrappers, is_ours=True, own=owner.env)
    elif home.startswith(_MODEL_HOMES):
        _adopt_model(player, owner, offered, wrappers)
    else:
        _adopt_own_policy(player, offered, wrappers)


def _adopt_model(player: Player, model: Any, offered: gymnasium.Env, wrappers: list[Any]) -> None:
    from noma_agents.learned import TrainedAgent

    own = getattr(model, "env", None)
    is_scaled = any(type(each).__name__ == "VecNormalize" for each in layers(own))
    if any(map(has_effect, layers(offered))) and _has_spaces_of(model, offered) and not is_scaled:
        player.policy = model
        player.notes += training_notes(scenario_behind(own), player.scenario)
        _choose_env(player, offered, wrappers, is_ours=False)
        return
    agent = player.policy = TrainedAgent(model, player.scenario)
    player.notes += [*agent.notes, *training_notes(agent.trained_on, player.scenario)]
    if not isinstance(model, TrainedAgent):  # the agent's notes name those of its training env
        wrappers = [each for each in wrappers if each not in layers(own)]
    _choose_env(player, offered, wrappers, is_ours=True, own=own)


def _adopt_own_policy(player: Player, offered: gymnasium.Env, wrappers: list[Any]) -> None:
    policy, scenario, held = player.policy, player.scenario, holdings(player.policy, depth=2)
    envs = _envs_among(held)
    in_step = [env for env in envs if not differing_fields(env.scenario, scenario)]
    if not in_step:
        for env in _envs_among(holdings(policy, depth=1)):
            _require_same(differences(env.scenario, scenario))
    player.notes += own_policy_notes(policy, held, scenario)
    # A model's vector env is for its training, and the policy's predict stands in for that.
    wrappers += [
        layer for each in held if isinstance(each, gymnasium.Env) for layer in layers(each)
    ]
    own = getattr(policy, "env", None)
    _choose_env(player, offered, wrappers, is_ours=False, own=own, mirrors=in_step)


def _choose_env(
    player: Player,
    offered: gymnasium.Env,
    wrappers: list[Any],
    *,
    is_ours: bool,
    own: Any = None,
    mirrors: list[NomaEnv] | None = None,
) -> gymnasium.Env:
    """The policy's `own` env if it is wrapped, or else the one `offered`.

    Each of the `wrappers` that it has to do with is either played through or named in a note.
    """

    def effective(found: list[Any]) -> list[Any]:
        return [each for each in found if has_effect(each) and not (is_ours and is_repeated(each))]

    env = offered
    keeps_offered = offered in layers(own) or not effective(layers(offered))
    if _envs_among([own]) and effective(layers(own)) and keeps_offered:
        _require_same(", ".join(differing_fields(own.unwrapped.scenario, player.scenario)))
        env = own
    if applied := effective(layers(env)):
        around = layers(env)[: layers(env).index(applied[0])]
        if is_ours and any(map(is_repeated, around)):
            env = applied[0]
        player.notes.append(f"It is played through the {wrapper_names(applied)}.")
    if left_out := [each for each in effective(wrappers) if type(each) not in map(type, applied)]:
        player.notes.append(
            f"It is played without the {wrapper_names(left_out)}. To be scored through a wrapper, "
            "pass it to compare as wrapper=, or keep the wrapped env as the policy's attribute env."
        )
    if applied or not is_ours:
        others = [] if applied else [each for each in mirrors or () if each is not env.unwrapped]
        player.supervisor = Supervisor(env, others)
    return env


def _envs_among(held: list[Any]) -> list[NomaEnv]:
    cores = (each.unwrapped for each in held if isinstance(each, gymnasium.Env))
    return list(dict.fromkeys(core for core in cores if isinstance(core, NomaEnv)))


def _has_spaces_of(model: Any, env: gymnasium.Env) -> bool:
    spaces = (getattr(model, name, None) for name in ("observation_space", "action_space"))
    return tuple(spaces) == (env.observation_space, env.action_space)


def _require_same(differing: str) -> None:
    if differing:
        raise InputError(
            f"it was made for a scenario that differs in {differing}; pass that scenario, or "
            f"{USE_A_FACTORY}"
        )
