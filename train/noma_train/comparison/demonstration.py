"""`demo`: train PPO, compare it with the classical schedulers, and explain what surprises."""

from os import PathLike
from pathlib import Path

from noma_agents.registry import CATALOGUES, catalogue_of
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_train.comparison.agents import Source
from noma_train.comparison.loading import load_player
from noma_train.comparison.results import Comparison, destination
from noma_train.comparison.runner import compare
from noma_train.protocol import default_episodes, evaluation_seeds, require_scorable, with_part
from noma_train.training import STEPS, train


def demo(
    out: str | PathLike[str],
    scenario: ScenarioLike = None,
    *,
    steps: int = STEPS,
    episodes: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = True,
) -> Comparison:
    """Train PPO, compare it with the task's baselines, and add notes on what may surprise.

    Args:
        out: The folder for the comparison's files. The run goes into `out`/ppo.
        scenario: A `Scenario`, a name or a TOML file. By default, the paper's.
        steps: The slots to train for. The default takes a minute or two.
        episodes: The episodes to score on, as in `compare`.
        seed: The training seed.
        overwrite: Whether to replace a run and a comparison that `out` already holds.
        progress: Whether to show progress bars.

    Returns:
        The `Comparison` that was saved.
    """
    scenario, folder = as_scenario(scenario), Path(out)
    seeds = evaluation_seeds(default_episodes(scenario) if episodes is None else episodes)
    scored_on, baselines = with_part(scenario, "eval"), catalogue_of(scenario).baselines
    require_scorable(scored_on, seeds)
    for name in baselines:  # so that a refusal comes now, and not after the training
        load_player(Source(name, name), scored_on)
    with destination(folder, overwrite=overwrite):
        run = train(
            "ppo",
            scenario,
            steps=steps,
            seed=seed,
            out=folder / "ppo",
            overwrite=overwrite,
            progress=progress,
        )
        reference, *others = baselines
        comparison = compare(
            [reference, run, *others],
            scenario,
            episodes=episodes,
            reference=reference,
            progress=progress,
        )
        for agent, note in _explanations(comparison, run.settings.steps).items():
            comparison.records[agent][0].notes.append(note)
        comparison.save(folder, overwrite=True)
    return comparison


def _explanations(comparison: Comparison, steps: int) -> dict[str, str]:
    """A note by agent, where these results give cause for one."""
    rows = {row["agent"]: row for row in comparison.rows}
    catalogue = CATALOGUES[comparison.task.env_id]
    notes = catalogue.explain(rows, comparison.scenario["horizon"]) if catalogue.explain else {}
    if steps < STEPS:
        notes["ppo"] = (
            f"It trained for {steps:,} steps, to keep the demo short. The leaderboard's PPO trains "
            f"for {STEPS:,}."
        )
    reference, utility = rows[comparison.reference], comparison.task.utility_key
    unexplained = (rows[name] for name in catalogue.baselines if name in rows and name not in notes)
    richest = max(unexplained, key=lambda row: row[utility], default=reference)
    if richest[utility] > reference[utility] and richest["value"] < reference["value"]:
        notes[richest["agent"]] = (
            f"It earns more than {comparison.reference} by ignoring the quotas. In an average "
            f"episode its violation is {richest['violation_slots']:,.0f}, and it pays the "
            "penalty for each unit of that."
        )
    return notes
