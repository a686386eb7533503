"""`noma-gym reproduce`: the paper's figures and tables."""

from typing import Annotated

import typer

from noma_train import paper
from noma_train.cli.options import JsonFlag, OutFolder, OverwriteFlag
from noma_train.output import json_text, stderr, table_text
from noma_train.paper.items import default_folder, load_item


def reproduce(
    name: Annotated[
        str | None, typer.Argument(help=f"One of {', '.join(paper.ITEM_NAMES)}; default all.")
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Use the paper's 100 drops of 5e6 slots. Takes minutes.")
    ] = False,
    workers: Annotated[int | None, typer.Option(help="Processes; default one a core.")] = None,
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
        for item, numbers in results.items():
            headings, *rows = load_item(item).summarise(numbers)
            table = table_text([dict(zip(headings, row, strict=True)) for row in rows])
            typer.echo(f"{item}\n{table}\n")
    stderr.print(f"Saved {name or '*'}.png and {name or '*'}.json in {folder}", soft_wrap=True)
