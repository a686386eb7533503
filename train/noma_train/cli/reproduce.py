"""`noma-gym reproduce`: the paper's figures and tables."""

from typing import Annotated

import typer

from noma_train import paper
from noma_train.cli.options import JsonFlag, OutFolder, OverwriteFlag
from noma_train.paper import default_folder, summary, title
from noma_train.runtime import json_text, stderr

_NAMES_HELP = f"One of {', '.join(map(title, paper.ITEM_NAMES))}. The default is all of them."
_FULL_HELP = "Give gains and throughput-cdf the paper's 100 drops of 5e6 slots. Far slower."


def reproduce(
    name: Annotated[str | None, typer.Argument(help=_NAMES_HELP)] = None,
    full: Annotated[bool, typer.Option("--full", help=_FULL_HELP)] = False,
    workers: Annotated[
        int | None, typer.Option(help="Processes; by default one for each core.")
    ] = None,
    out: OutFolder = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Redraw the paper's figures and tables, with the numbers behind them, in results/."""
    folder = out or default_folder(full)
    results = paper.reproduce(
        name, full=full, out=folder, overwrite=overwrite, workers=workers, progress=True
    )
    if as_json:
        typer.echo(json_text(results), nl=False)
    else:
        typer.echo("\n\n".join(map(summary, results.values())))
    stderr.print(f"Saved the figures (.png, .pdf) and numbers (.json) in {folder}", soft_wrap=True)
