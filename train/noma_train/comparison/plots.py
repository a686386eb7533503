"""A comparison's figures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from noma_train.comparison.results import Comparison
from noma_train.comparison.tables import agent_label
from noma_train.runtime import figure, printable

_MAX_LEGEND_USERS = 10


def _literal(text: str) -> str:
    """Matplotlib reads $...$ as mathematics, and hides a label that starts with _."""
    return " " + printable(text if len(text) <= 44 else f"{text[:43]}…").replace("$", r"\$")


def _tidy(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", size=11)
    axes.spines[["top", "right"]].set_visible(False)


def _curves(comparison: Comparison) -> dict[str, list[list[dict[str, Any]]]]:
    found = {
        name: [each.training["curve"] for each in records if each.training]
        for name, records in comparison.records.items()
    }
    return {name: curves for name, curves in found.items() if curves}


def comparison_figure(comparison: Comparison) -> Figure:
    """Scores and violations, above the learning curves if any agent has them."""
    rows, has_curves = comparison.rows, bool(_curves(comparison))
    heights = [1.0 + 0.36 * len(rows), *[3.4] * has_curves]
    drawing = Figure(figsize=(9, sum(heights)), layout="constrained")
    bands = drawing.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    scores, violations = bands[0].subplots(1, 2, sharey=True, width_ratios=(2, 1))
    places = np.arange(len(rows))

    value, low, high = (
        np.array([row[f"score{end}"] for row in rows]) for end in ("", "_low", "_high")
    )
    scores.barh(places, value, color="#9dc3e6")
    scores.hlines(places, low, high, color="black", linewidth=2)
    scores.axvline(1, color="black", linestyle="--", linewidth=1)
    for place, row in zip(places, rows, strict=True):
        scores.text(1.02, place, figure(row["score"], ".4f"), va="center", size=9)
    scores.set_xlim(right=1.16)
    scores.set_xticks([tick for tick in scores.get_xticks() if scores.get_xlim()[0] <= tick < 1.01])
    scores.set_yticks(places, [_literal(agent_label(row)) for row in rows])
    scores.invert_yaxis()
    _tidy(scores, "Score and its 95% interval")

    worst = [row["worst_share_violation"] for row in rows]
    violations.bar_label(
        violations.barh(places, worst, color="#e6a08c"), fmt="%.3g", padding=3, size=9
    )
    violations.set_xlim(0, 1.3 * max(*worst, 0.01))
    _tidy(violations, "Worst share violation")
    if has_curves:
        _draw_curves(bands[1].subplots(), comparison)
    return drawing


def _draw_curves(axes: Axes, comparison: Comparison) -> None:
    reference = comparison[comparison.reference]["score"]
    shown = [1.0, reference]
    for index, (name, curves) in enumerate(_curves(comparison).items()):
        for seed, curve in enumerate(curves):
            steps, scores = (np.array([p[key] for p in curve], float) for key in ("steps", "score"))
            axes.plot(steps, scores, f"C{index}.-", label=None if seed else _literal(name))
            shown += list(scores[max(1, len(scores) // 8) :])
    axes.axhline(1, color="black", linestyle="--", linewidth=1, label=" optimum")
    axes.axhline(
        reference, color="gray", linestyle=":", label=_literal(f"{comparison.reference}, held out")
    )
    span = 1.001 - np.nanmin(shown)  # the first points would flatten the rest
    axes.set(ylim=(1 - 1.4 * span, 1 + 0.08 * span), xlabel="training steps", ylabel="score")
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.legend(loc="lower right", fontsize=9)
    _tidy(axes, "Learning curves on validation episodes, one for each training seed")


def thresholds_figure(followed: list[dict[str, Any]]) -> Figure:
    """A threshold policy through some episodes, against each episode's optimal thresholds."""
    drawing = Figure(figsize=(9, 3.2), layout="constrained")
    panels = drawing.subplots(1, len(followed), sharey=True, squeeze=False)[0]
    for index, (panel, episode) in enumerate(zip(panels, followed, strict=True)):
        for user, optimal in enumerate(episode["optimal"]):
            learned = np.array(episode["learned"])[:, user]
            panel.plot(episode["slots"], learned, f"C{user}", linewidth=1, label=f"user {user}")
            panel.axhline(optimal, color=f"C{user}", linestyle="--", linewidth=1)
        panel.set_xlabel("slot")
        _tidy(panel, f"Episode {index}")
    panels[0].set_ylabel("threshold (bps/Hz)")
    if len(followed[0]["optimal"]) <= _MAX_LEGEND_USERS:
        drawing.legend(handles=panels[0].lines[::2], loc="outside right center", fontsize=9)
    return drawing
