"""From whatever the user named to a `Player`: make its policy, and choose the env that it plays."""

import copy
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import cast

import gymnasium

from noma_agents import make_agent
from noma_agents.classical import Agent
from noma_agents.playing import Policy, build_policy
from noma_gym import InputError, Scenario
from noma_gym.envs import WATCHER, EpisodeBatch, layers_of, scenario_of, watched_by
from noma_gym.scenario import differing_fields
from noma_train.comparison import notes
from noma_train.comparison.agents import Source
from noma_train.comparison.holdings import USE_A_FACTORY, Holdings, cores_of, held_by
from noma_train.comparison.players import Player, errors_naming
from noma_train.comparison.saved_policy import SavedPolicy
from noma_train.comparison.specs import parse_scheduler
from noma_train.comparison.supervision import Supervisor
from noma_train.comparison.wrapping import changes_reward, has_effect, is_repeated, wrapper_names
from noma_train.protocol import seen_in_training
from noma_train.training import Run, Wrap, WrappedModel, wrapped_env

_MODEL_HOMES = ("stable_baselines3.", "sb3_contrib.", "noma_agents.learned.")


def load_player(
    source: Source, scenario: Scenario, model: str = "best", wrap: Wrap | None = None
) -> Player:
    """Raises InputError, before any episode is played, if the policy does not fit."""
    given = source.policy
    with errors_naming(source.origin):
        scheduler = parse_scheduler(given) if isinstance(given, str) else None
        if scheduler and not wrap:
            agent = make_agent(scheduler[0], scenario, **scheduler[1])
            return Player(source.origin, scenario, agent)
        env = wrapped_env(scenario, wrap)
        if scheduler:
            player = _player(make_agent(scheduler[0], env, **scheduler[1]), env)
        elif isinstance(given, Run):
            trained = given.agent(scenario, model, inside=wrap)
            if isinstance(trained, WrappedModel):
                player = _player(trained, trained.env, held=Holdings())
            else:
                player = _player(trained, env)
            player.note(*notes.run_notes(given, scenario, model, wrap))
            player.training = given.to_dict() | {"model": model}
        elif isinstance(given, SavedPolicy):
            if (name := given.settings.get("wrapper")) and not wrap:
                raise InputError(f"it was trained through the wrapper {name}; pass that as wrapper")
            player = _from_code(given.policy(), env)
            player.note(*notes.training_notes(given.scenario, scenario))
            player.training_slots = given.slots
        elif isinstance(given, Path):
            player = _from_model(given, env)
        else:
            player = _from_code(given, env)
    player.origin = source.origin
    return player


def _from_code(given: object, env: gymnasium.Env) -> Player:
    """For a policy or a factory. A factory may train, so the episodes that it plays are noted."""
    scenario, enclosing_watcher = scenario_of(env), WATCHER.get()
    played_scenarios: dict[int, Scenario] = {}
    played_keys: set[int] = set()

    def watch(batch: EpisodeBatch, event: str) -> None:
        if event == "step" and not batch.slots.all():  # an episode's first
            played_scenarios[id(batch.scenario)] = batch.scenario
            played_keys.update(batch.keys.tolist())
        if enclosing_watcher:
            enclosing_watcher(batch, event)

    with watched_by(watch):
        policy = build_policy(given, env)
    # A user's predict may do more than what it inherits, so only ours and SB3's take a fast path.
    home = getattr(policy.predict, "__module__", None) or ""
    owner = getattr(policy.predict, "__self__", policy)
    if isinstance(owner, Agent) and home.startswith("noma_agents."):
        _require_same(notes.differences(owner.scenario, scenario))
        agent = copy.deepcopy(owner)  # leaves the user's generator and state alone
        agent.scenario = scenario
        player = _player(agent, env, owner.env, layers_of(owner.env))
    elif home.startswith(_MODEL_HOMES):
        player = _from_model(owner, env)
    else:
        player = _from_own_policy(policy, env, is_ready_made=policy is given)
    if any(seen_in_training(each, scenario) for each in played_scenarios.values()):
        player.note(notes.FACTORY_SAW_SAMPLES)
    player.keys_seen = played_keys
    return player


def _from_model(given: Policy | Path, env: gymnasium.Env) -> Player:
    from noma_agents.learned import TrainedAgent, read_model

    model, scenario = read_model(given) if isinstance(given, Path) else given, scenario_of(env)
    own = getattr(model, "env", None)
    spaces = tuple(getattr(model, name, None) for name in ("observation_space", "action_space"))
    fits = spaces == (env.observation_space, env.action_space)
    is_scaled = any(type(each).__name__ == "VecNormalize" for each in layers_of(own))
    if fits and not is_scaled and any(map(has_effect, layers_of(env))):
        found = notes.training_notes(notes.scenario_behind(own), scenario)
        if isinstance(given, Path):
            found.append("It sees what its wrappers show; no VecNormalize is applied on top.")
            model = cast(SimpleNamespace, model).policy
        player = _player(model, env, None, layers_of(own), Holdings())
    else:
        agent = TrainedAgent(model, scenario)
        found = [*agent.notes, *notes.training_notes(agent.trained_on, scenario)]
        is_agent = isinstance(model, TrainedAgent)  # or else its notes name its env's wrappers
        player = _player(agent, env, own, layers_of(own) if is_agent else ())
    player.note(*found)
    return player


def _from_own_policy(policy: Policy, env: gymnasium.Env, *, is_ready_made: bool) -> Player:
    own = getattr(policy, "env", None)  # first, since it may be a property that makes the env
    scenario, held = scenario_of(env), held_by(policy)
    if all(differing_fields(core.scenario, scenario) for core in cores_of(held.envs)):
        for core in cores_of(held_by(policy, depth=1).envs):
            _require_same(notes.differences(core.scenario, scenario))
    # A model's vector env is for its training, and the policy's predict stands in for that.
    found = [*held.envs, *(held.module_envs if is_ready_made else ())]
    singles = [each for each in found if isinstance(each, gymnasium.Env)]
    wrappers = [layer for each in (own, *singles) for layer in layers_of(each)]
    player = _player(policy, env, own, wrappers, held)
    player.note(*notes.own_policy_notes(policy, held, scenario))
    return player


def _player(
    policy: Policy,
    offered: gymnasium.Env,
    own: object = None,
    wrappers: Sequence[object] = (),
    held: Holdings | None = None,
) -> Player:
    """It plays its `own` env if that is wrapped, and otherwise the one `offered`.

    Args:
        wrappers: Those that came with the policy. Each is played through, or named in a note.
        held: By a user's policy. None for an `Agent` or a `TrainedAgent`.
    """
    scenario, is_ours = scenario_of(offered), held is None
    found = []

    def effective(layers: Iterable[object]) -> list[object]:
        return [x for x in layers if has_effect(x) and not (is_ours and is_repeated(x))]

    env, own_layers = offered, layers_of(own)
    keeps_offered = offered in own_layers or not effective(layers_of(offered))
    for core in cores_of([own]) if effective(own_layers) and keeps_offered else ():
        _require_same(", ".join(differing_fields(core.scenario, scenario)))
        env = cast(gymnasium.Env, own)
    if applied := effective(layers_of(env)):
        around = layers_of(env)[: layers_of(env).index(applied[0])]
        if is_ours and any(map(is_repeated, around)):
            env = cast(gymnasium.Env, applied[0])
        found.append(f"It is played through the {wrapper_names(applied)}.")
    if left_out := [each for each in effective(wrappers) if type(each) not in map(type, applied)]:
        found.append(f"It is played without the {wrapper_names(left_out)}. {notes.TO_WRAP}")
    if any(map(changes_reward, layers_of(offered) + own_layers * bool(cores_of([own])))):
        found.append(notes.REWARD_IGNORED)

    if is_ours and isinstance(policy, Agent):
        policy.env = env
    if applied:  # other envs cannot follow, since a wrapper may change the actions
        held = (held or Holdings())._replace(envs=(), module_envs=())
    return Player("", scenario, policy, None if held is None else Supervisor(env, held), found)


def _require_same(differing: str) -> None:
    if differing:
        raise InputError(
            f"it was made for a scenario that differs in {differing}; pass that scenario, or "
            f"{USE_A_FACTORY}"
        )
