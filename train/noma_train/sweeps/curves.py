"""A sweep's figures: a curve for each agent, with a point for each value of the first field."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from noma_train.reporting import Quantity, scale_for_gaps, scale_for_outages
from noma_train.runtime import Row, draw_curve, draw_optimum, literal, panel, series_style
from noma_train.sweeps.capacity import capacity_estimate
from noma_train.sweeps.headings import field_heading
from noma_train.sweeps.panels import Panel
from noma_train.sweeps.points import ACCESS_FIELD, value_label, value_text

_ENDS = ("", "_low", "_high")
_LOG_AXIS_RATIO = 30
_MAX_TICKS = 8
_CROSS: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 8, "zorder": 3}


def draw_panel(shown: Panel, styles: dict[str, int]) -> Figure:
    """`styles` has the agents to draw, each with the number of its colour and marker."""
    quantity, across, values = shown.quantity, shown.across, shown.values(shown.axis)
    is_numeric = all(isinstance(value, int | float) for value in values.values())
    if is_numeric:
        values = dict(sorted(values.items(), key=lambda item: float(item[0])))
    places = np.array([*values.values()], float) if is_numeric else np.arange(float(len(values)))
    groups, marks_misses = _groups(shown), any(q and q.ignores_penalty for q in (quantity, across))

    def along(rows: list[Row], key: str) -> np.ndarray:
        found = {value_text(row[shown.axis]): row.get(key) for row in rows}
        return np.array([found.get(text) for text in values], float)

    def estimates(rows: list[Row], of: Quantity) -> list[np.ndarray]:
        middle, *ends = (of.drawn(along(rows, of.key + end)) for end in _ENDS)
        return [middle, *(ends[::-1] if of.is_gap else ends)]

    xlabel = _axis_label(across) if across else literal(field_heading(shown.axis))
    with panel(xlabel, _axis_label(quantity)) as (drawing, axes):
        labels = [value_label(shown.axis, value) for value in values.values()]
        if not across:
            _mark_axis(axes, places, labels, is_numeric)
        foot = _fit_log_scale(axes, quantity, [row for row in shown.rows if row["agent"] in styles])
        for group, (suffix, rows) in enumerate(groups.items()):
            dashes = {"linestyle": series_style(group)["linestyle"]} if shown.by else {}
            # The optimum bounds the utility less the penalty, and no other result.
            if quantity.key == "score" and not (group or quantity.is_gap or across):
                draw_optimum(axes, *_steps(places, np.ones_like(places), is_numeric))
            elif quantity.key == "value" and not across and any("optimum" in row for row in rows):
                optima = _steps(places, along(rows, "optimum"), is_numeric)
                draw_optimum(axes, *optima, f"optimum{suffix}", **dashes)
            for place, (agent, index) in enumerate(styles.items()):
                if not (own := [row for row in rows if row["agent"] == agent]):
                    continue
                x, label = places, agent + suffix
                y, low, high = estimates(own, quantity)
                style = dashes | ({"markerfacecolor": "auto"} if group % 2 else {})
                if not is_numeric:  # a line from one name to the next would suggest values between
                    order = (place * len(groups) + group + 0.5) / (len(groups) * len(styles))
                    x, style["linestyle"] = places + 0.6 * (order - 0.5), "none"
                if across:
                    x, left, right = estimates(own, across)
                elif quantity.target:
                    by_users = {row[shown.axis]: row for row in own}
                    label += f": capacity {capacity_estimate(by_users)}"
                if quantity.is_gap:
                    y, high = np.maximum(y, foot), np.maximum(high, foot)
                line = draw_curve(axes, index, label, x, y, np.maximum(low, foot), high, **style)
                colour = line.get_color()
                if across:
                    margins = np.abs([x - left, right - x])
                    axes.errorbar(x, y, xerr=margins, fmt="none", c=colour, lw=0.7, capsize=1.5)
                if (is_zero := y < foot).any():
                    feet = np.full(is_zero.sum(), foot)
                    axes.plot(x[is_zero], feet, "v", color=colour, clip_on=False, zorder=3)
                misses = along(own, "quotas_met") < 1
                if misses.any() and marks_misses:
                    axes.plot(x[misses], y[misses], color=colour, **_CROSS)
        _explain_marks(axes, quantity)
        if quantity.key == "score" and not quantity.is_gap:
            _fit_scores(axes, [row for row in shown.rows if row["agent"] in styles])
        title = [f"{name}={value_label(name, text)}" for name, text in shown.where.items()]
        span = f"{field_heading(shown.axis)} from {labels[0]} to {labels[-1]}"
        axes.set_title("\n".join(map(literal, filter(None, [", ".join(title), across and span]))))
    return drawing


def _axis_label(quantity: Quantity) -> str:
    return literal(quantity.title + quantity.axis_unit)


def _explain_marks(axes: Axes, quantity: Quantity) -> None:
    marks = {line.get_marker() for line in axes.lines if str(line.get_label()).startswith("_")}
    if "v" in marks:
        axes.plot([], [], "v", color="0.3", label="none observed")
    if "x" in marks:
        axes.plot([], [], color="0.3", label="a quota was missed", **_CROSS)
    if quantity.target:
        level = float(quantity.drawn(quantity.target))
        axes.axhline(level, color="0.3", linewidth=0.7, label=f"{quantity.target:.0%} satisfied")
        axes.set_ylim(-3, 103)


def _groups(shown: Panel) -> dict[str, list[Row]]:
    """The rows at each value of `by`, by what their curves' labels end in."""
    if shown.by is None:
        return {"": shown.rows}
    values, groups = shown.values(shown.by), {}
    for text in values:
        rows = [row for row in shown.rows if value_text(row[shown.by]) == text]
        label = text if shown.by == "scenario" else f"{shown.by}={text}"
        if shown.by == ACCESS_FIELD:
            is_only_noma = len(values.keys() - {"1"}) == 1
            label = "OMA" if text == "1" else "NOMA" if is_only_noma else f"NOMA of {text}"
        groups[f", {label}"] = rows
    return groups


def _steps(x: np.ndarray, y: np.ndarray, is_numeric: bool) -> tuple[np.ndarray, np.ndarray]:
    """A short level stroke for each value, unless they can be joined."""
    if is_numeric and len(x) > 1:
        return x, y
    return (x[:, None] + [-0.4, 0.4, np.nan]).ravel(), y.repeat(3)


def _fit_log_scale(axes: Axes, quantity: Quantity, rows: list[Row]) -> float:
    """The axis's lower end, where a smaller value has to be drawn; -inf on a linear axis."""
    values = quantity.drawn(
        [[row.get(quantity.key + end, np.nan) for end in _ENDS] for row in rows]
    )
    if rows and quantity.is_gap:
        return scale_for_gaps(axes, "y", values.ravel())
    if rows and quantity.is_rare and not (values[:, 0] < 0).any():
        return scale_for_outages(axes, "y", values[:, ::2].ravel())
    return -np.inf


def _fit_scores(axes: Axes, rows: list[Row]) -> None:
    """One negative score would flatten all the others, so it is marked at the lower edge."""
    scores = np.array([[row[f"score{end}"] for end in _ENDS] for row in rows]).reshape(-1, 3)
    if (scores[:, 0] < 0).any() and (scores[:, 0] >= 0).any():
        lowest = max(0, np.nanmin(scores[scores[:, 0] >= 0]))
        margin = max(1 - lowest, 0.01) / 20
        axes.set_ylim(lowest - 3 * margin, 1 + margin)
        _mark_below(axes, axes.get_ylim()[0])


def _mark_below(axes: Axes, foot: float) -> None:
    """A triangle with its value for each point. Those at one place on the axis are stacked."""
    stacked: Counter[int] = Counter()
    for line in [each for each in axes.lines if not str(each.get_label()).startswith("_")]:
        for place, (x, y) in enumerate(np.asarray(line.get_xydata())):
            if y < foot:
                colour, above = line.get_color(), (0, 4 + 6 * stacked[place])
                axes.plot(x, foot, "v", color=colour, clip_on=False, zorder=3)
                axes.annotate(
                    f"{y:.3g}", (x, foot), above, textcoords="offset points", color=colour, size=6
                )
                stacked[place] += 1


def _mark_axis(axes: Axes, x: np.ndarray, labels: list[str], is_numeric: bool) -> None:
    labels = [*map(literal, labels)]
    if not is_numeric:
        axes.set_xticks(x, labels)
        if max(map(len, labels)) * len(labels) > 44:
            axes.set_xticks(x, labels, rotation=40, ha="right", rotation_mode="anchor")
        return
    places, labels = x, [label.replace("-", "\N{MINUS SIGN}") for label in labels]
    if len(x) > 2 and 0 < x.min() <= x.max() / _LOG_AXIS_RATIO:
        axes.set_xscale("log")
        places = np.log(x)
    # The values themselves make the best ticks, as long as their labels keep apart.
    if len(x) <= _MAX_TICKS and (np.diff(places) > 0.07 * np.ptp(places)).all():
        axes.set_xticks(x, labels)
        axes.set_xticks([], minor=True)
    elif axes.get_xscale() == "linear" and not (x % 1).any():
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
