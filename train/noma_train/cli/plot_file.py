"""The --out flag of the commands that draw one plot."""

from pathlib import Path
from typing import Annotated

import typer

from noma_gym.support import InputError, refuse_existing, require_writable
from noma_train.runtime import stderr

PlotFile = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Save a plot, as .png, .pdf or .svg.")
]


def check_plot_file(out: Path, *, overwrite: bool) -> None:
    """Call before the work that the plot shows."""
    if out.suffix.lower() != ".png":
        raise InputError(f"the plot is a PNG image, so --out must end in .png, unlike {out}")
    if out.is_dir():
        raise InputError(f"{out} is a folder; give --out the name of a file")
    refuse_existing(out, overwrite=overwrite)
    require_writable(out.parent)


def mention_plot(out: Path | None, *, offer: bool) -> None:
    if out or offer:
        stderr.print(f"Saved {out}" if out else "Add --out FILE.png for a plot.", soft_wrap=True)
