"""The --out flag of the commands that draw one plot."""

from pathlib import Path
from typing import Annotated

import typer

from noma_train.runtime import stderr

PlotFile = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Save a plot, as .png, .pdf or .svg.")
]


def mention_plot(out: Path | None, *, offer: bool) -> None:
    if out or offer:
        stderr.print(f"Saved {out}" if out else "Add --out FILE.png for a plot.", soft_wrap=True)
