"""`compare`: every agent on the same held-out episodes."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from noma_gym import Scenario
from noma_gym.scenario import ScenarioLike
from noma_gym.support import checks
from noma_train.comparison.entrants import (
    find_entrants,
    held_out_part,
    scenario_for,
    with_reference,
)
from noma_train.comparison.notes import scenario_notes
from noma_train.comparison.players import prepare
from noma_train.comparison.record import Record, record_player
from noma_train.comparison.results import Comparison, check_destination
from noma_train.protocol import (
    default_episodes,
    evaluation_seeds,
    optimum_values,
    require_within_optimum,
)
from noma_train.runtime import progress_bar

BASELINES = ("tbs", "tbs-heuristic", "proportional-fair", "round-robin", "greedy", "random")


def compare(
    agents: Any = BASELINES,
    scenario: ScenarioLike = None,
    *,
    episodes: int | None = None,
    reference: str = "tbs",
    model: str = "best",
    first_seed: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **fields: Any,
) -> Comparison:
    """Score agents against the optimum, on the same channels.

    Args:
        agents: A list, or a dict from labels to one agent or to several training seeds. An agent
            is a name such as "tbs" or "tbs(gain=20)", a run folder or a folder of them, an SB3
            model or its .zip, an object with `predict`, a class or function that makes one from
            the env, or "module:name" for one of those.
        scenario: A `Scenario`, a suite name or a TOML file. By default, that of the run folders.
        episodes: By default 100, or 1,000 if the horizon is at most 100 slots.
        reference: The agent that differences are measured from. It joins if it is not listed.
        model: Whether run folders play their "best" or "last" model.
        first_seed: Replaces the fixed evaluation seeds, say to tune on other episodes.
        out: A folder for results.json, results.csv, comparison.png and report.html.
        **fields: Scenario fields, on top of `scenario`.
    """
    checks.choice("model", model, ("best", "last"))
    if out is not None:
        check_destination(Path(out), overwrite=overwrite)
    entrants, reference = with_reference(find_entrants(agents), reference)
    sources = [source for group in entrants.values() for source in group]
    scored_on = held_out_part(sources, scenario_for(sources, scenario, fields))
    seeds = evaluation_seeds(
        default_episodes(scored_on) if episodes is None else episodes, first_seed
    )
    players = {
        name: [(source.origin, prepare(source, scored_on, model)) for source in group]
        for name, group in entrants.items()
    }

    with progress_bar("Scoring", len(seeds) * (1 + len(sources)), show=progress) as advance:
        records = {
            name: [record_player(*player, seeds, advance) for player in group]
            for name, group in players.items()
        }
        optima = optimum_values(scored_on, seeds, advance)
    comparison = checked_comparison(scored_on, seeds, optima, records, reference)
    if out is not None:
        comparison.save(out, overwrite=True)
    return comparison


def checked_comparison(
    scenario: Scenario,
    seeds: range,
    optima: np.ndarray,
    records: dict[str, list[Record]],
    reference: str,
) -> Comparison:
    """The comparison with its notes, once no value is found above its optimum."""
    for label, group in records.items():
        for record in group:
            require_within_optimum(label, record.episodes["value"], optima, scenario, seeds)
    notes = scenario_notes(scenario, optima)
    if seeds != evaluation_seeds(len(seeds)):
        notes.append(f"These episodes start at seed {seeds[0]}, not at the fixed evaluation seeds.")
    return Comparison(scenario.to_dict(), seeds[0], optima, records, reference, notes)
