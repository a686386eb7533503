"""`noma-gym sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import noma_train
from noma_gym import SUITE
from noma_train.cli.options import (
    Episodes,
    Hyperparameters,
    JsonFlag,
    Reference,
    Steps,
    parse_assignments,
)
from noma_train.cli.scenario_options import SCENARIO_HELP, with_field_flags
from noma_train.runtime import json_text, stderr
from noma_train.training import STEPS

_AGENTS_HELP = (
    "Classical schedulers, and ppo, maskable-ppo, a2c or dqn; add -threshold for that policy."
)


@with_field_flags
def sweep(
    agents: Annotated[list[str], typer.Argument(help=_AGENTS_HELP)],
    scenario: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|FILE", help=f"{SCENARIO_HELP} Repeat it, or say 'all'."),
    ] = None,
    seeds: Annotated[int, typer.Option(help="Training seeds for each learner.")] = 3,
    steps: Steps = STEPS,
    hyperparameters: Hyperparameters = None,
    episodes: Episodes = 100,
    reference: Reference = "tbs",
    workers: Annotated[int | None, typer.Option(help="Processes; default one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For runs and results.")] = Path(
        "results/sweep"
    ),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Redo stored jobs that have other settings.")
    ] = False,
    as_json: JsonFlag = False,
    *,
    fields: dict[str, Any],
) -> None:
    """Train and score agents x scenarios x seeds. A rerun skips the finished jobs."""
    names = [
        name for each in scenario or ["default"] for name in (SUITE if each == "all" else [each])
    ]
    result = noma_train.sweep(
        agents,
        names,
        out=out,
        seeds=seeds,
        episodes=episodes,
        reference=reference,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        steps=steps,
        hyperparameters=parse_assignments("--set", hyperparameters),
        **fields,
    )
    typer.echo(json_text(result.to_dict()).rstrip() if as_json else str(result))
    stderr.print(f"\nSaved in {out}. Finished jobs reused: {result.n_skipped}.", soft_wrap=True)
    for name, reason in result.failures.items():
        stderr.print(
            f"Error: job {name} failed, and a rerun tries it again: {reason}", soft_wrap=True
        )
    if result.failures:
        raise typer.Exit(1)
