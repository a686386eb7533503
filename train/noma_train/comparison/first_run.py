"""`demo`: train PPO, compare it with the classical schedulers, and explain what surprises."""

from os import PathLike
from pathlib import Path

from noma_agents.registry import CATALOGUES, catalogue_of
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_train.comparison.results import Comparison, destination
from noma_train.comparison.runner import compare
from noma_train.protocol import evaluation_seeds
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
    """Leave the run in `out`/ppo, and the comparison's files in `out`."""
    scenario, folder = as_scenario(scenario), Path(out)
    if episodes is not None:
        evaluation_seeds(episodes)  # a bad count fails now, not after the training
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
        reference, *others = catalogue_of(scenario).baselines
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
    rows, catalogue = (
        {row["agent"]: row for row in comparison.rows},
        CATALOGUES[comparison.task.env_id],
    )
    notes = catalogue.explain(rows, comparison.scenario["horizon"]) if catalogue.explain else {}
    if steps < STEPS:
        notes["ppo"] = (
            f"It trained for {steps:,} steps, to keep the demo short. The leaderboard's PPO trains "
            f"for {STEPS:,}."
        )
    reference, utility = rows[comparison.reference], comparison.task.utility_key
    unexplained = (rows[name] for name in catalogue.baselines if name in rows and name not in notes)
    richest = max(unexplained, key=lambda row: row[utility], default=reference)
    if richest[utility] > reference[utility] and richest["score"] < reference["score"]:
        notes[richest["agent"]] = (
            f"It earns more than {comparison.reference} by ignoring the quotas. In an average "
            f"episode its violation is {richest['violation_slots']:,.0f}, and the score charges "
            "the penalty for each unit of that."
        )
    return notes
