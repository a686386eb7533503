"""`compare`: load the agents, play them, score them and report."""

from collections.abc import Sequence
from contextlib import nullcontext
from os import PathLike
from pathlib import Path

import numpy as np

from noma_agents.registry import catalogue_of
from noma_gym import Scenario
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_gym.support import checks, running_own_code
from noma_train.comparison.agents import (
    default_reference,
    find_agents,
    held_out_part,
    scenario_for,
    sources_of,
    with_reference,
)
from noma_train.comparison.loading import load_player
from noma_train.comparison.naming import scenario_name
from noma_train.comparison.notes import comparison_notes
from noma_train.comparison.results import Comparison, check_destination, destination
from noma_train.comparison.wrapping import Wrapper, wraps_by_label
from noma_train.protocol import (
    default_episodes,
    evaluation_seeds,
    optimum_values,
    require_scorable,
    require_within_optimum,
)
from noma_train.results import Record, by_seed
from noma_train.runtime import slot_progress


@running_own_code()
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
    """Play agents on the same episodes, and score them against the optimum.

    Args:
        agents: A list, or a dict from labels to one agent or to several training seeds. An agent
            is a name such as "tbs" or "tbs(gain=20)", a run or job folder or a folder of them, an
            SB3 model or its .zip, a class or function that makes a policy with `predict` from the
            env, such a policy itself, or "module:name". By default, the task's baselines.
        scenario: A `Scenario`, a name or a TOML file. By default, that of the run folders.
        episodes: By default 100, or 1,000 if the horizon is at most 100 slots.
        reference: The agent that differences are measured from. It joins if it is not listed.
            By default, the first of the task's baselines, or the first agent if it has none.
        model: Whether run folders play their "best" or "last" model.
        wrapper: A Gymnasium wrapper, or a function that wraps the env, for all agents to play
            through; or a dict of them by label. Scores always use the true reward.
        first_seed: Replaces the fixed evaluation seeds, say to tune on other episodes.
        out: A folder for the results, figures and report. By default nothing is saved.
        overwrite: Whether to replace a comparison that `out` already holds.
        progress: Whether to show a progress bar.
        **fields: Scenario fields, on top of `scenario`.

    Returns:
        A `Comparison`, with one row for each agent. If the scenario has no bound, each `score` is
        None, and the rows have `mean_return` and `return_difference`.

    Raises:
        InputError: If an agent does not fit the scenario, or would get a wrong score.

    Example:
        >>> comparison = compare(["slow=tbs(gain=2)"], episodes=3, horizon=100, progress=False)
        >>> comparison["slow"]["reference"]
        'tbs'
    """
    checks.choice("model", model, ("best", "last"))
    if out is not None:
        check_destination(Path(out), overwrite=overwrite)
    if agents is None:
        agents = catalogue_of(as_scenario(scenario, **fields)).baselines

    # Load. Whatever can be refused is refused here, before anyone plays.
    found = find_agents(agents)
    if reference is None:
        reference = default_reference(found, scenario_for(sources_of(found), scenario, fields))
    found, reference = with_reference(found, reference)
    sources, wraps = sources_of(found), wraps_by_label(wrapper, found)
    scored_on = held_out_part(sources, scenario_for(sources, scenario, fields))
    n_episodes = default_episodes(scored_on) if episodes is None else episodes
    seeds = evaluation_seeds(n_episodes, first_seed)
    require_scorable(scored_on, seeds)
    players = [
        (label, load_player(source, scored_on, model, wraps.get(label)))
        for label, group in found.items()
        for source in group
    ]

    with nullcontext() if out is None else destination(Path(out), overwrite=overwrite):
        # Play.
        n_slots, n_stages = len(seeds) * scored_on.horizon, len(players) + 1
        records: dict[str, list[Record]] = {label: [] for label in found}
        for stage, (label, player) in enumerate(players, 1):
            with slot_progress(f"Playing {label} ({stage} of {n_stages})", n_slots, show=progress):
                records[label].append(player.record(seeds))

        # Score and report.
        with slot_progress("Solving the optimum", n_slots, show=progress):
            optima = optimum_values(scored_on, seeds)
        name = scenario_name(scored_on, scenario)
        comparison = checked_comparison(scored_on, name, seeds, optima, records, reference)
        if out is not None:
            comparison.save(out, overwrite=True)
    return comparison


def checked_comparison(
    scenario: Scenario,
    name: str,
    seeds: Sequence[int],
    optima: np.ndarray | None,
    records: dict[str, list[Record]],
    reference: str,
) -> Comparison:
    """The comparison with its notes, once no value is found above its optimum."""
    for label, group in records.items():
        for record in group:
            require_within_optimum(label, record.episodes["value"], optima, scenario, seeds)
    played = {label: by_seed(group) for label, group in records.items()}
    notes = comparison_notes(scenario, seeds, optima, played)
    return Comparison(
        scenario.to_dict(), seeds[0], optima, records, reference, notes, scenario_name=name
    )
