"""The style of every figure: one column of a journal wide, and legible when printed in grey."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.typing import LineStyleType
from numpy.typing import ArrayLike

from noma_train.runtime.output import printable

COLUMN_WIDTH_INCHES = 3.5  # IEEE's

# Okabe and Ito's colours for colour-blind readers, without the yellow, which vanishes in grey.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS = "os^Dv<>pPX*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS_ON_A_CURVE = 8
_MAX_LABEL_LETTERS = 44
_STYLE: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1,
    "legend.labelspacing": 0.3,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=_COLOURS),
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3 fonts
    "ps.fonttype": 42,
    "svg.hashsalt": "noma-gym",  # the same figure gives the same file
}


@contextmanager
def journal_style() -> Iterator[None]:
    """Holds inside the block only, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        # A label in a script that the font lacks is drawn as boxes.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class JournalFigure(Figure):
    """Keeps its style when it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with journal_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=160)
        return image.getvalue()


@contextmanager
def panel(
    xlabel: str, ylabel: str, *, height_inches: float = 2.4, **axes_options: Any
) -> Iterator[tuple[Figure, Axes]]:
    """A figure of one panel, to be drawn on inside the block.

    What was given a label goes into a legend under the panel, for which the figure grows.
    """
    with journal_style():
        drawing = JournalFigure((COLUMN_WIDTH_INCHES, height_inches), layout="constrained")
        axes = drawing.add_subplot(xlabel=xlabel, ylabel=ylabel, **axes_options)
        yield drawing, axes
        _add_legend(drawing, *axes.get_legend_handles_labels())


def _add_legend(drawing: Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    for n_columns in range(min(3, len(labels)), 0, -1):
        legend = drawing.legend(handles, labels, loc="outside lower center", ncols=n_columns)
        box = legend.get_window_extent()
        if box.width / drawing.dpi < 0.97 * COLUMN_WIDTH_INCHES or n_columns == 1:
            drawing.set_figheight(drawing.get_figheight() + box.height / drawing.dpi)
            return
        legend.remove()


def literal(text: str) -> str:
    """Users' text as a label. Matplotlib would read $...$ as mathematics, and hide _names."""
    if len(text) > _MAX_LABEL_LETTERS:  # labels often differ only at their end
        text = f"{text[: _MAX_LABEL_LETTERS // 2]}…{text[1 - _MAX_LABEL_LETTERS // 2 :]}"
    return " " * text.startswith("_") + printable(text).replace("$", r"\$")


def series_style(index: int) -> dict[str, Any]:
    """Keywords for `plot`. Marker and dashes alone tell the first 55 series apart."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markerfacecolor": "none",  # so that curves which coincide all show
    }


def draw_curve(
    axes: Axes,
    index: int,
    label: str,
    x: ArrayLike,
    y: ArrayLike,
    low: ArrayLike | None = None,
    high: ArrayLike | None = None,
    **line_options: Any,
) -> Line2D:
    """Series number `index`, with its interval as error bars or, if it has many points, a band.

    `label` is users' text. NaN leaves a gap in the curve or in its interval.
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    style = series_style(index) | line_options
    is_dense = len(x) > 2 * _MARKERS_ON_A_CURVE
    if is_dense:
        stride = len(x) // _MARKERS_ON_A_CURVE
        style.setdefault("markevery", (int(stride * (0.382 * index % 1)), stride))
    (line,) = axes.plot(x, y, label=literal(label), **style)
    if low is None or high is None:
        return line
    low, high = np.asarray(low, float), np.asarray(high, float)
    if is_dense:
        axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    else:
        margins = np.abs([y - low, high - y])
        axes.errorbar(x, y, margins, fmt="none", color=style["color"], linewidth=0.7, capsize=1.5)
    return line


def draw_optimum(
    axes: Axes, x: ArrayLike, y: ArrayLike, label: str = "optimum", linestyle: LineStyleType = "-"
) -> None:
    """The bound, as the one black line without markers."""
    axes.plot(
        x, y, color="black", linewidth=1.4, linestyle=linestyle, label=literal(label), zorder=1.9
    )
