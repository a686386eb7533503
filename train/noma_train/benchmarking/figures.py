"""The figures of several entries: their learning curves, and their gaps to the best classical."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, StrMethodFormatter

from noma_train.benchmarking.entry import SCENARIOS, Entry
from noma_train.runtime import draw_curve, journal_style, literal, series_style

_PAGE_WIDTH_INCHES = 7.2
_LINEAR_GAPS = 0.001  # the axis is logarithmic beyond this, on either side of 0


def _add_legend(drawing: Figure, axes: Axes, labels: dict[int, str], **style: Any) -> None:
    """`labels` are by the number of the series."""
    handles = [axes.plot([], [], **series_style(index) | style)[0] for index in labels]
    texts = list(map(literal, labels.values()))
    drawing.legend(handles, texts, loc="outside lower center", ncols=3)
    drawing.set_figheight(drawing.get_figheight() + 0.14 * np.ceil(len(labels) / 3))


def draw_gaps(entries: Sequence[Entry]) -> Figure:
    """A marker for each entry in each scenario, with the interval of its paired difference."""
    labels = {}
    with journal_style():
        drawing = Figure((_PAGE_WIDTH_INCHES, 3), layout="constrained")
        axes = drawing.add_subplot(ylabel="gap to the best classical scheduler")
        axes.axhline(0, color="black", linewidth=0.8)
        for index, entry in enumerate(entries):
            table = np.full((3, len(SCENARIOS)), np.nan)
            for scenario, result in entry.results.items():
                table[:, SCENARIOS.index(scenario)] = np.array(result.difference, float)
            gap, high, low = -table
            places = np.arange(len(SCENARIOS)) + 0.8 * ((index + 0.5) / len(entries) - 0.5)
            draw_curve(axes, index, "", places, gap, low, high, linestyle="none")
            standing = "unofficial" if entry.unofficial else entry.track
            labels[index] = f"{entry.name}{' †' * bool(entry.remark)} ({standing})"
        axes.set_yscale("symlog", linthresh=_LINEAR_GAPS, linscale=0.5)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.set_xticks(range(len(SCENARIOS)), SCENARIOS)
        axes.set_xticks(np.arange(len(SCENARIOS) - 1) + 0.5, minor=True)
        axes.set_xlim(-0.5, len(SCENARIOS) - 0.5)
        axes.grid(False, axis="x")
        axes.grid(True, which="minor", axis="x")
        _add_legend(drawing, axes, labels, linestyle="none")
    return drawing


def draw_learning(entries: Sequence[Entry]) -> Figure:
    """A panel for each scenario that has a curve, with a line for each training run."""
    curves = [
        (scenario, index, np.array(curve).T)
        for index, entry in enumerate(entries)
        for scenario, result in entry.results.items()
        for curve in result.curves
    ]
    drawn = [each for each in SCENARIOS if each in {scenario for scenario, _, _ in curves}]
    n_columns, n_rows = min(len(drawn), 3), 1 + (len(drawn) > 3)
    with journal_style():
        drawing = Figure((_PAGE_WIDTH_INCHES, 0.4 + 1.9 * n_rows), layout="constrained")
        panels = {
            scenario: drawing.add_subplot(n_rows, n_columns, 1 + place, title=scenario)
            for place, scenario in enumerate(drawn)
        }
        for scenario, index, (slots, scores) in curves:
            counted = scores.clip(min=0)  # an untrained policy's score would squeeze the others
            draw_curve(panels[scenario], index, "", slots, counted, linewidth=0.8, markersize=3)
        for axes in panels.values():
            axes.set(xlim=(0, None), ylim=(-0.03, 1.03))
            axes.xaxis.set_major_formatter(EngFormatter())
        for scenario in drawn[-n_columns:]:  # a label for the whole figure would meet the legend
            panels[scenario].set_xlabel("training slots")
        drawing.supylabel("validation score, at least 0", fontsize="medium")
        _add_legend(drawing, axes, {index: entries[index].name for _, index, _ in curves})
    return drawing
