"""`noma-gym compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import noma_train
from noma_gym import InputError
from noma_train.cli.options import (
    Episodes,
    FirstSeed,
    JsonFlag,
    OutFolder,
    OverwriteFlag,
    Reference,
)
from noma_train.cli.scenario_options import Fields, ScenarioOption, with_field_flags
from noma_train.runtime import given_or_new_folder, json_text, stderr

if TYPE_CHECKING:
    from noma_train import Comparison

_AGENTS_HELP = (
    "Names such as tbs or 'tbs(gain=20)', run folders, SB3 .zip files (pickles: trusted ones only) "
    "or module:name, each with an optional label= in front. Default: the classical baselines."
)
_WRAPPER_HELP = "A Gymnasium wrapper for all agents to play through or, with label=, for that one."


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
    episodes: Episodes = None,
    reference: Reference = None,
    model: Annotated[str, typer.Option(help="Run folders play their best or last model.")] = "best",
    wrappers: Annotated[
        list[str] | None, typer.Option("--wrapper", metavar="MODULE:NAME", help=_WRAPPER_HELP)
    ] = None,
    first_seed: FirstSeed = None,
    out: OutFolder = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
    *,
    fields: Fields,
) -> None:
    """Score agents against the optimum on the same episodes, and write a report."""
    from noma_train.comparison import split_label

    by_label = dict(map(split_label, wrappers or []))
    if len(by_label) < len(wrappers or []) or (None in by_label and len(by_label) > 1):
        raise InputError(
            "an agent takes one --wrapper; to apply several, name a function that applies them all"
        )
    with given_or_new_folder(out, "results/compare") as folder:
        comparison = noma_train.compare(
            agents or None,
            scenario,
            episodes=episodes,
            reference=reference,
            model=model,
            wrapper=by_label.get(None) or {str(label): each for label, each in by_label.items()},
            first_seed=first_seed,
            out=folder,
            overwrite=overwrite,
            **fields,
        )
    show_comparison(comparison, folder, as_json)
