"""`noma-gym trace`: show how a trace is understood."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer
from rich import box
from rich.table import Table

from noma_gym.errors import InputError
from noma_gym.storage import refuse_existing, write_atomically
from noma_gym.traces import Trace, load_trace
from noma_train.cli.options import JsonFlag, OverwriteFlag
from noma_train.cli.trace_options import (
    AlignOption,
    ColumnOption,
    TimeFormatOption,
    TimeOption,
    TimeUnitOption,
    UnitOption,
    UserOption,
    ZerosOption,
    naming_flags,
)
from noma_train.output import json_text, png_bytes, printable, stderr, stdout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTTED_USERS = 12
_PLOTTED_STRETCHES = 2000


def trace(
    files: Annotated[list[Path], typer.Argument(help="Text tables, .npy or .mat files.")],
    column: ColumnOption = None,
    user: UserOption = None,
    time: TimeOption = None,
    unit: UnitOption = None,
    time_unit: TimeUnitOption = None,
    time_format: TimeFormatOption = None,
    zeros: ZerosOption = None,
    align: AlignOption = None,
    as_json: JsonFlag = False,
    out: Annotated[Path | None, typer.Option(help="Save a plot to this PNG file.")] = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Show the users, column, unit, span, gaps and means of SNR logs, and plot them."""
    if out:
        if out.suffix.lower() != ".png":
            raise InputError(f"the plot is a PNG image, so --out must end in .png, unlike {out}")
        refuse_existing(out, overwrite=overwrite)
    try:
        loaded = load_trace(
            files,
            column=column,
            user=user,
            time=time,
            unit=unit,
            time_unit=time_unit,
            time_format=time_format,
            zeros=zeros,
            align=align,
        )
    except InputError as error:
        raise InputError(naming_flags(str(error))) from error
    if out:
        write_atomically(out, png_bytes(_plot(loaded)))
    if as_json:
        typer.echo(json_text(_report(loaded)), nl=False)
    else:
        _show(loaded)
    if out or not as_json:
        stderr.print(f"Saved {out}" if out else "Add --out FILE.png for a plot.", soft_wrap=True)


def _span_s(loaded: Trace) -> float | None:
    return loaded.sample_period_s and loaded.sample_period_s * len(loaded.snr_db)


def _report(loaded: Trace) -> dict[str, Any]:
    account = {f.name: getattr(loaded, f.name) for f in fields(loaded) if f.name != "snr_db"}
    return {"n_samples": len(loaded.snr_db), "span_s": _span_s(loaded), **account}


def _show(loaded: Trace) -> None:
    period_s = loaded.sample_period_s
    timing = f"every {period_s:g} s, spanning {_span_s(loaded):g} s" if period_s else "no times"
    for line in (
        f"Users:   {len(loaded.users):,}",
        f"Column:  {', '.join(loaded.columns)}",
        f"Unit:    {loaded.unit}",
        f"Samples: {len(loaded.snr_db):,}, {timing}",
    ):
        stdout.print(printable(line))
    counts = {
        "usable": loaded.usable,
        "missing": loaded.missing,
        "implau-\nsible": loaded.implausible,
        "held": loaded.held,
        "longest\ngap": loaded.longest_gap,
    }
    means = {f"mean\n{loaded.unit}": loaded.mean, "mean\ndB": loaded.mean_db}
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("user", overflow="fold")
    for title in (*counts, *means):
        table.add_column(title, justify="right", overflow="fold")
    for index, label in enumerate(loaded.users):
        table.add_row(
            printable(label),
            *(f"{values[index]:,}" for values in counts.values()),
            *(f"{values[index]:.4f}" for values in means.values()),
        )
    stdout.print(table)
    for note in loaded.notes:
        stdout.print(printable(f"Note: {naming_flags(note)}"), soft_wrap=True)


def _plot(loaded: Trace) -> "Figure":
    """One panel for each user. A long trace shows the range of each stretch, so fades survive."""
    from matplotlib.figure import Figure

    users = loaded.users[:_PLOTTED_USERS]
    n_samples = len(loaded.snr_db)
    starts = np.arange(0, n_samples, -(-n_samples // _PLOTTED_STRETCHES))
    edges = np.append(starts, n_samples) * (loaded.sample_period_s or 1)
    figure = Figure(figsize=(10, 1.6 + 0.9 * len(users)), layout="constrained")
    panels = figure.subplots(len(users), sharex=True, sharey=True, squeeze=False)[:, 0]
    for panel, label, snr_db in zip(panels, users, loaded.snr_db.T, strict=False):
        low, high = np.minimum.reduceat(snr_db, starts), np.maximum.reduceat(snr_db, starts)
        panel.plot(np.repeat(edges, 2)[1:-1], np.column_stack([low, high]).ravel(), linewidth=0.9)
        panel.set_title(f"user {printable(label):.80}", loc="left", size=9, parse_math=False)
        panel.margins(x=0)
        panel.grid(alpha=0.3)
    panels[-1].set_xlabel("time (s)" if loaded.sample_period_s else "sample")
    figure.supylabel("SNR (dB)", size="medium")
    if len(users) < len(loaded.users):
        figure.suptitle(f"The first {len(users)} of {len(loaded.users):,} users")
    return figure
