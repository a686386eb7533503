"""`compare`: every agent on the same held-out episodes."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_gym.support import checks, import_named, unknown_name
from noma_train.comparison.agents import (
    Source,
    find_agents,
    held_out_part,
    scenario_for,
    with_reference,
)
from noma_train.comparison.loading import load_player
from noma_train.comparison.naming import scenario_name
from noma_train.comparison.notes import empty_slot_notes, low_penalty_notes, scenario_notes
from noma_train.comparison.players import Player
from noma_train.comparison.results import Comparison, check_destination, destination
from noma_train.comparison.workload import refuse_endless, scoring_stages
from noma_train.comparison.wrapping import Wrap
from noma_train.protocol import (
    default_episodes,
    evaluation_seeds,
    optimum_values,
    require_within_optimum,
)
from noma_train.results import Record, by_seed

Wrapper: TypeAlias = Wrap | str | Mapping[str, Wrap | str] | None


def compare(
    agents: object = None,
    scenario: ScenarioLike = None,
    *,
    episodes: int | None = None,
    reference: str | None = None,
    model: str = "best",
    wrapper: Wrapper = None,
    first_seed: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **fields: object,
) -> Comparison:
    """Score agents against the optimum, on the same channels.

    Args:
        agents: A list, or a dict from labels to one agent or to several training seeds. An agent
            is a name such as "tbs" or "tbs(gain=20)", a run folder or a folder of them, an SB3
            model or its .zip, a class or function that makes a policy with `predict` from the
            env, such a policy itself, or "module:name". By default, the task's baselines.
        scenario: A `Scenario`, a name or a TOML file. By default, that of the run folders.
        episodes: By default 100, or 1,000 if the horizon is at most 100 slots.
        reference: The agent that differences are measured from. It joins if it is not listed.
            By default, the first of the task's baselines.
        model: Whether run folders play their "best" or "last" model.
        wrapper: A Gymnasium wrapper, or a function that wraps the env, for all agents to play
            through; or a dict of them by label. Scores always use the true reward.
        first_seed: Replaces the fixed evaluation seeds, say to tune on other episodes.
        out: A folder for the results, figures and report.
        **fields: Scenario fields, on top of `scenario`.
    """
    checks.choice("model", model, ("best", "last"))
    if out is not None:
        check_destination(Path(out), overwrite=overwrite)
    if agents is None:
        agents = catalogue_of(as_scenario(scenario, **fields)).baselines
    entrants = find_agents(agents)
    if reference is None:
        reference = catalogue_of(scenario_for(_sources(entrants), scenario, fields)).reference
    entrants, reference = with_reference(entrants, reference)
    wraps = _wraps_by_label(wrapper, entrants)
    sources = _sources(entrants)
    scored_on = held_out_part(sources, scenario_for(sources, scenario, fields))
    seeds = evaluation_seeds(
        default_episodes(scored_on) if episodes is None else episodes, first_seed
    )
    refuse_endless(scored_on, len(seeds))
    players = {
        label: [load_player(source, scored_on, model, wraps.get(label)) for source in group]
        for label, group in entrants.items()
    }

    with nullcontext() if out is None else destination(Path(out), overwrite=overwrite):
        records, optima = _play(players, scored_on, seeds, progress)
        name = scenario_name(scored_on, scenario)
        comparison = checked_comparison(scored_on, name, seeds, optima, records, reference)
        if out is not None:
            comparison.save(out, overwrite=True)
    return comparison


def _sources(entrants: dict[str, list[Source]]) -> list[Source]:
    return [source for group in entrants.values() for source in group]


def _play(
    players: dict[str, list[Player]], scenario: Scenario, seeds: range, progress: bool
) -> tuple[dict[str, list[Record]], np.ndarray]:
    """Each agent's records, and the optima."""
    n_stages = 1 + sum(map(len, players.values()))
    records: dict[str, list[Record]] = {label: [] for label in players}
    with scoring_stages(scenario, len(seeds), n_stages, show=progress) as stage:
        for label, group in players.items():
            for player in group:
                with stage(f"Playing {label}"):
                    records[label].append(player.record(seeds))
        with stage("Solving the optimum"):
            return records, optimum_values(scenario, seeds)


def single_player(
    agent: object, scenario: ScenarioLike = None, *, model: str = "best", **fields: object
) -> Player:
    """One policy of any kind that `compare` takes, on the scenario that `compare` would choose."""
    sources = _sources(find_agents(agent))
    if len(sources) != 1:
        origins = ", ".join(source.origin for source in sources) or "none"
        raise InputError(f"this takes one policy, and got {origins}; use compare for several")
    scored_on = held_out_part(sources, scenario_for(sources, scenario, fields))
    return load_player(sources[0], scored_on, checks.choice("model", model, ("best", "last")))


def checked_comparison(
    scenario: Scenario,
    name: str,
    seeds: Sequence[int],
    optima: np.ndarray,
    records: dict[str, list[Record]],
    reference: str,
) -> Comparison:
    """The comparison with its notes, once no value is found above its optimum."""
    for label, group in records.items():
        for record in group:
            require_within_optimum(label, record.episodes["value"], optima, scenario, seeds)
    notes = [
        *scenario_notes(scenario, optima),
        *scenario.caveats,
        *low_penalty_notes(scenario, seeds, optima),
        *empty_slot_notes(scenario, {label: by_seed(group) for label, group in records.items()}),
    ]
    if seeds != evaluation_seeds(len(seeds)):
        notes.append(f"These episodes start at seed {seeds[0]}, not at the fixed evaluation seeds.")
    return Comparison(
        scenario.to_dict(), seeds[0], optima, records, reference, notes, scenario_name=name
    )


def _wraps_by_label(wrapper: Wrapper, labels: Iterable[str]) -> dict[str, Wrap]:
    if not isinstance(wrapper, Mapping):
        wrapper = {} if wrapper is None else dict.fromkeys(labels, wrapper)
    wraps = {}
    for label, given in wrapper.items():
        if label not in labels:
            raise unknown_name("agent to wrap", label, labels)
        wraps[label] = import_named(given) if isinstance(given, str) else given
        if not callable(wraps[label]):
            raise InputError(
                "wrapper must be a class or function that wraps the env, such as Noisy or "
                f"lambda env: Noisy(env, 0.1), not {given!r:.60}"
            )
    return wraps
