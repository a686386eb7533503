"""`compare`: every agent on the same held-out episodes."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from noma_gym import InputError, Scenario
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_gym.support import checks
from noma_train.comparison.entrants import Source, find_entrants, with_reference
from noma_train.comparison.notes import scenario_notes
from noma_train.comparison.players import prepare
from noma_train.comparison.record import record_player
from noma_train.comparison.results import Comparison, check_destination
from noma_train.protocol import evaluation_seeds, optimum_values, with_part
from noma_train.runtime import progress_bar
from noma_train.training import Run

BASELINES = ("tbs", "tbs-heuristic", "proportional-fair", "round-robin", "greedy", "random")


def compare(
    agents: Any = BASELINES,
    scenario: ScenarioLike = None,
    *,
    episodes: int = 100,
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
        reference: The agent that differences are measured from. It joins if it is not listed.
        model: Whether run folders play their "best" or "last" model.
        first_seed: Replaces the fixed evaluation seeds, say to tune on other episodes.
        out: A folder for results.json, results.csv, comparison.png and report.html.
        **fields: Scenario fields, on top of `scenario`.
    """
    seeds = evaluation_seeds(episodes, first_seed)
    checks.choice("model", model, ("best", "last"))
    if out is not None:
        check_destination(Path(out), overwrite=overwrite)
    entrants, reference = with_reference(find_entrants(agents), reference)
    sources = [source for group in entrants.values() for source in group]
    cell = _scenario_for(sources, scenario, fields)
    players = {
        name: [(source.origin, prepare(source, cell, model)) for source in group]
        for name, group in entrants.items()
    }

    with progress_bar("Scoring", len(seeds) * (1 + len(sources)), show=progress) as advance:
        records = {
            name: [record_player(*player, seeds, advance) for player in group]
            for name, group in players.items()
        }
        optima = optimum_values(cell, seeds, advance)
    notes = scenario_notes(cell, optima)
    if seeds != evaluation_seeds(episodes):
        notes.append(f"These episodes start at seed {seeds[0]}, not at the fixed evaluation seeds.")
    comparison = Comparison(cell.to_dict(), seeds[0], optima, records, reference, notes)
    if out is not None:
        comparison.save(out, overwrite=True)
    return comparison


def _scenario_for(
    sources: Sequence[Source], scenario: ScenarioLike, fields: dict[str, Any]
) -> Scenario:
    trained_on = [each.policy.scenario for each in sources if isinstance(each.policy, Run)]
    if scenario is None and trained_on and not fields.keys() & {"trace", "performance"}:
        if len(set(trained_on)) > 1:
            raise InputError("the runs were trained on different scenarios; name one to score on")
        scenario = trained_on[0]
        if scenario.trace_part == "train":
            fields = {"trace_part": None} | fields
    cell = as_scenario(scenario, **fields)
    return with_part(cell, "eval") if any(each.may_be_trained for each in sources) else cell
