"""`noma-gym compare`, and `demo`, which trains first."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import noma_train
from noma_gym.scenario import as_scenario
from noma_train.cli.options import (
    Episodes,
    JsonFlag,
    OutFolder,
    OverwriteFlag,
    Reference,
    Seed,
    Steps,
    first_free,
)
from noma_train.cli.scenario_options import ScenarioOption, with_field_flags
from noma_train.runtime import json_text, stderr
from noma_train.training import STEPS

if TYPE_CHECKING:
    from noma_train import Comparison

_AGENTS_HELP = (
    "Names such as tbs or 'tbs(gain=20)', run folders, SB3 .zip files (pickles: trusted ones only) "
    "or module:name, each with an optional label= in front. Default: the classical baselines."
)
DefaultEpisodes = Annotated[
    int | None,
    typer.Option(help="Held-out episodes to score on: 100, or 1,000 of at most 100 slots."),
]
FirstSeed = Annotated[
    int | None, typer.Option(help="Replace the fixed evaluation seeds, say for tuning.")
]


def show_comparison(comparison: "Comparison", folder: Path, as_json: bool) -> None:
    typer.echo(json_text(comparison.to_dict()).rstrip() if as_json else str(comparison))
    stderr.print(
        f"\nSaved the report, tables and figures in {folder}; open report.html.",
        soft_wrap=True,
    )


@with_field_flags
def compare(
    agents: Annotated[list[str] | None, typer.Argument(help=_AGENTS_HELP)] = None,
    scenario: ScenarioOption = None,
    episodes: DefaultEpisodes = None,
    reference: Reference = "tbs",
    model: Annotated[str, typer.Option(help="Run folders play their best or last model.")] = "best",
    first_seed: FirstSeed = None,
    out: OutFolder = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
    *,
    fields: dict[str, Any],
) -> None:
    """Score agents against the optimum on the same episodes, and write a report."""
    from noma_train.comparison import BASELINES

    folder = out or first_free("results/compare")
    comparison = noma_train.compare(
        agents or BASELINES,
        scenario,
        episodes=episodes,
        reference=reference,
        model=model,
        first_seed=first_seed,
        out=folder,
        overwrite=overwrite,
        **fields,
    )
    show_comparison(comparison, folder, as_json)


@with_field_flags
def demo(
    scenario: ScenarioOption = None,
    steps: Steps = STEPS,
    episodes: Episodes = 100,
    seed: Seed = 0,
    out: OutFolder = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
    *,
    fields: dict[str, Any],
) -> None:
    """Train PPO and compare it with the classical schedulers. Takes about two minutes."""
    folder, cell = out or first_free("results/demo"), as_scenario(scenario, **fields)
    stderr.print("Starting. The first run also compiles the simulator, for about half a minute.")
    comparison = noma_train.demo(
        folder, cell, steps=steps, episodes=episodes, seed=seed, overwrite=overwrite
    )
    show_comparison(comparison, folder, as_json)
