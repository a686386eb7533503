"""`noma-gym sweep`."""

from pathlib import Path
from typing import Annotated

import typer

import noma_train
from noma_gym import SUITE, InputError
from noma_gym.scenario import read_value
from noma_train.cli.options import (
    Episodes,
    FirstSeed,
    Hyperparameters,
    JsonFlag,
    OverwriteJobs,
    Reference,
    Scheduler,
    Steps,
    TrainingSeeds,
    Workers,
    parse_assignments,
    parse_value,
)
from noma_train.cli.scenario_options import SCENARIO_HELP, Fields, with_field_flags
from noma_train.runtime import json_text, stderr
from noma_train.training import STEPS

_AGENTS_HELP = (
    "All that compare takes, and learners to train, such as ppo, 'fast=ppo(gamma=0.9)', or a "
    "training function or SB3 subclass as module:name."
)
_VARY_HELP = (
    "A scenario field and its values, such as edge_snr_db=0,10,20. Give it once or twice; the "
    "first is the horizontal axis of the figures."
)
_BY_HELP = (
    "Draw this varied field's values as curves in one figure, and give the gain over the first. "
    "max_active draws NOMA against OMA."
)
_PLOT_HELP = (
    "Draw this result too, such as gap, jain_rates or edge_rate_bps_hz. Repeat it for more."
)
_HIDE_HELP = "Leave a reference that you did not list out of the figures."


def _varied(assignments: list[str]) -> dict[str, list[object]]:
    varied = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        name = name.replace("-", "_")
        if not (equals and text) or name in varied:
            raise InputError(
                f"--vary takes each field once, as in edge_snr_db=0,10,20, unlike {assignment!r}"
            )
        values = (
            parse_value(f"[{text}]")
            if "[" in text
            else [*map(parse_value, map(str.strip, text.split(",")))]
        )
        if not isinstance(values, list):
            raise InputError(f"cannot read --vary {assignment}; write lists as in [1,2],[3,4]")
        varied[name] = [read_value(name, value, Path()) for value in values]
    return varied


@with_field_flags
def sweep(
    agents: Annotated[list[str], typer.Argument(help=_AGENTS_HELP)],
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|FILE", help=f"{SCENARIO_HELP} Repeat it, or say 'all' for the suite."
        ),
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=A,B,...", help=_VARY_HELP)
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="FIELD", help=_BY_HELP)] = None,
    plot: Annotated[list[str] | None, typer.Option(metavar="RESULT", help=_PLOT_HELP)] = None,
    hide_reference: Annotated[bool, typer.Option("--hide-reference", help=_HIDE_HELP)] = False,
    seeds: TrainingSeeds = 3,
    steps: Steps = STEPS,
    hyperparameters: Hyperparameters = None,
    episodes: Episodes = None,
    first_seed: FirstSeed = None,
    reference: Reference = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For runs and results.")] = Path(
        "results/sweep"
    ),
    overwrite: OverwriteJobs = False,
    as_json: JsonFlag = False,
    *,
    fields: Fields,
) -> None:
    """Train and score agents over scenarios or a field's values. A rerun skips finished jobs."""
    names = [name for each in scenario or [] for name in (SUITE if each == "all" else [each])]
    result = noma_train.sweep(
        agents,
        names or None,
        out=out,
        vary=_varied(vary or []),
        by=by and by.replace("-", "_"),
        plot=plot or (),
        hide_reference=hide_reference,
        seeds=seeds,
        episodes=episodes,
        first_seed=first_seed,
        reference=reference,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        steps=steps,
        hyperparameters=parse_assignments("--set", hyperparameters),
        **fields,
    )
    typer.echo(json_text(result.to_dict()).rstrip() if as_json else str(result))
    stderr.print(
        f"\nSaved in {out}; open sweep.html. Finished jobs reused: {result.n_skipped}.",
        soft_wrap=True,
    )
    report_failures(result.failures)


def report_failures(failures: dict[str, str]) -> None:
    for name, reason in failures.items():
        stderr.print(
            f"Error: job {name} failed, and a rerun tries it again: {reason}", soft_wrap=True
        )
    if failures:
        raise typer.Exit(1)
