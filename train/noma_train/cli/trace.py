"""`noma-gym trace`: show how a trace is understood."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.table import Table

from noma_gym.traces import Trace
from noma_train.cli.options import PLOT_FLAGS, with_flags
from noma_train.cli.printing import mention_plot
from noma_train.cli.trace_options import READING_OPTIONS, load_with_flags
from noma_train.runtime import check_figure_file, json_text, printable, stdout, write_figure


@with_flags(**PLOT_FLAGS, **READING_OPTIONS)
def trace(
    files: Annotated[list[Path], typer.Argument(help="Text tables, .npy, .npz, .mat or .vec.")],
    as_json: bool,
    overwrite: bool,
    out: Path | None = None,
    **reading: object,
) -> None:
    """Show the users, column, unit, span, gaps and means of SNR logs, and plot them."""
    if out:
        check_figure_file(out, overwrite=overwrite)
    loaded = load_with_flags(files, **reading)
    if out:
        from noma_train.cli.trace_plot import draw_trace

        write_figure(draw_trace(loaded), out, overwrite=overwrite)
    if as_json:
        typer.echo(json_text(_report(loaded)), nl=False)
    else:
        _show(loaded)
    mention_plot(out, offer=not as_json)


def _span_s(loaded: Trace) -> float | None:
    return loaded.sample_period_s and loaded.sample_period_s * len(loaded.snr_db)


def _report(loaded: Trace) -> dict[str, object]:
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
        stdout.print(printable(f"Note: {note}"), soft_wrap=True)
