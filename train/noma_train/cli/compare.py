"""`noma-gym compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import noma_train
from noma_train.cli.options import shared, with_flags
from noma_train.cli.printing import say
from noma_train.cli.scenario_options import SCENARIO_FLAGS, with_trace
from noma_train.comparison import Comparison
from noma_train.runtime import given_or_new_folder, json_text

_AGENTS_HELP = (
    "Names such as tbs or 'tbs(gain=20)', run folders, SB3 .zip files (pickles: trusted ones only) "
    "or module:name, each with an optional label= in front. Default: the classical baselines."
)


def show_comparison(comparison: Comparison, folder: Path, as_json: bool) -> None:
    typer.echo(json_text(comparison.to_dict()).rstrip() if as_json else str(comparison))
    say(f"\nSaved the report, tables and figures in {folder}; open report.html.")


@with_flags(
    **SCENARIO_FLAGS,
    **shared(
        "episodes", "reference", "model", "wrapper", "first_seed", "out", "overwrite", "as_json"
    ),
)
def compare(
    agents: Annotated[list[str] | None, typer.Argument(help=_AGENTS_HELP)] = None,
    *,
    as_json: bool,
    out: Path | None = None,
    **options: Any,
) -> None:
    """Score agents against the optimum on the same episodes, and write a report."""
    with given_or_new_folder(out, "results/compare") as folder:
        comparison = noma_train.compare(agents or None, out=folder, **with_trace(options))
    show_comparison(comparison, folder, as_json)
