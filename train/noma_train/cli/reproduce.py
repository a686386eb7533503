"""`noma-gym reproduce`: the paper's figures and tables."""

from pathlib import Path
from typing import Annotated, Any

import typer

from noma_train import paper
from noma_train.cli.options import Flag, shared, with_flags
from noma_train.cli.printing import say
from noma_train.runtime import json_text

_NAMES_HELP = f"One of {', '.join(map(paper.title, paper.ITEM_NAMES))}. The default is all of them."
_FULL_HELP = "Give gains and throughput-cdf the paper's 100 drops of 5e6 slots. Far slower."


@with_flags(full=Flag(bool, _FULL_HELP), **shared("workers", "out", "overwrite", "as_json"))
def reproduce(
    name: Annotated[str | None, typer.Argument(help=_NAMES_HELP)] = None,
    *,
    as_json: bool,
    out: Path | None = None,
    **options: Any,
) -> None:
    """Redraw the paper's figures and tables, with the numbers behind them, in results/."""
    folder = out or paper.default_folder(options["full"])
    results = paper.reproduce(name, out=folder, progress=True, **options)
    summaries = map(paper.summary, results.values())
    typer.echo(json_text(results).rstrip() if as_json else "\n\n".join(summaries))
    say(f"Saved the figures (.png, .pdf) and numbers (.json) in {folder}")
