"""A comparison's figures, of one panel each."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from noma_gym.support import InputError, checks
from noma_train.reporting.log_axes import scale_for_gaps, scale_for_outages
from noma_train.reporting.quantities import (
    GAP,
    MEAN_RETURN,
    Quantity,
    contents_of,
    quantities_of,
    utility_unit,
    with_unit,
)
from noma_train.reporting.tables import agent_label, agent_styles
from noma_train.results import Record, Results
from noma_train.runtime import Row, draw_curve, figure, literal, panel, series_style

_LABEL_LETTERS, _LABEL_LINES = 24, 3
_CDF_LEVELS = np.linspace(0, 1, 401)
_MAX_DRAWN_USERS = 10


def _best_first(comparison: Results) -> list[Row]:
    return sorted(comparison.rows, key=lambda row: -row["value"])


def _axis_label(quantity: Quantity) -> str:
    return literal(quantity.heading + quantity.axis_unit)


def _wrapped(label: str) -> list[str]:
    lines = textwrap.wrap(label, _LABEL_LETTERS) or [""]
    if len(lines) > _LABEL_LINES:
        lines = [*lines[: _LABEL_LINES - 1], f"…{label[1 - _LABEL_LETTERS :]}"]
    return [literal(line) for line in lines]


@contextmanager
def _panel_of_agents(
    rows: Sequence[Row], xlabel: str, heading: str, entries: Sequence[str]
) -> Iterator[tuple[Figure, Axes]]:
    """Row i is at height i, with its agent on the left and its entry on the right."""
    labels = [_wrapped(agent_label(row)) for row in rows]
    row_inches = 0.08 + 0.09 * max(map(len, labels))
    with panel(xlabel, "", height_inches=0.7 + row_inches * len(rows)) as (drawing, axes):
        axes.set_yticks(range(len(rows)), ["\n".join(lines) for lines in labels], linespacing=1)
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0)
        beside: dict[str, Any] = {"xytext": (4, 0), "textcoords": "offset points", "size": 7}
        axes.annotate(heading, (1, 1), xycoords="axes fraction", va="bottom", **beside)
        for place, entry in enumerate(entries):
            axes.annotate(
                entry,
                (1, place),
                xycoords=("axes fraction", "data"),
                va="center_baseline",
                **beside,
            )
        yield drawing, axes


def _gap(comparison: Results) -> Figure:
    rows = _best_first(comparison)
    scores = [figure(row["score"], ".4f") for row in rows]
    gap, least, most = (
        GAP.drawn([row[key] for row in rows]) for key in ("score", "score_high", "score_low")
    )
    with _panel_of_agents(rows, _axis_label(GAP), "score", scores) as (drawing, axes):
        edge = scale_for_gaps(axes, "x", np.concatenate([gap, least, most]))
        places, is_off_scale = np.arange(len(rows)), gap <= edge
        shown, least, most = (np.maximum(each, edge) for each in (gap, least, most))
        margins = np.abs([shown - least, most - shown])
        axes.errorbar(shown, places, xerr=margins, fmt="none", color="black", lw=0.8, capsize=2)
        axes.plot(gap[~is_off_scale], places[~is_off_scale], "o", markersize=3, zorder=3)
        axes.plot(shown[is_off_scale], places[is_off_scale], "C0<", clip_on=False, zorder=3)
    return drawing


def _estimates(comparison: Results, quantity: Quantity) -> Figure:
    rows = _best_first(comparison)
    entries = [figure(row[quantity.key], quantity.spec) for row in rows]
    middle, low, high = (
        quantity.drawn([row.get(quantity.key + end, np.nan) for row in rows])
        for end in ("", "_low", "_high")
    )
    with _panel_of_agents(rows, _axis_label(quantity), "", entries) as (drawing, axes):
        if quantity.is_rare and not (middle < 0).any():
            edge = scale_for_outages(axes, "x", np.r_[middle, high])
            low, zeros = np.maximum(low, edge), np.flatnonzero(middle == 0)
            axes.plot(np.full(len(zeros), edge), zeros, "C0<", clip_on=False, zorder=3)
        margins = np.abs([middle - low, high - middle])
        axes.errorbar(
            middle, range(len(rows)), xerr=margins, fmt="o", c="C0", ms=3, ecolor="k", capsize=2
        )
    return drawing


def _violations(comparison: Results) -> Figure:
    rows = _best_first(comparison)
    worst = [100 * row["worst_share_violation"] for row in rows]
    met = [figure(row["quotas_met"], ".1%") for row in rows]
    xlabel = "worst violation of a quota (%)"
    with _panel_of_agents(rows, xlabel, "quotas\nmet", met) as (drawing, axes):
        bars = axes.barh(range(len(rows)), worst, height=0.6)
        axes.bar_label(bars, fmt="%.3g", padding=2, size=7)
        axes.set_xlim(0, 1.25 * max(*worst, 1))
        axes.grid(False, axis="y")
    return drawing


def _user_rates(comparison: Results) -> Figure:
    """Each user's mean rate in each episode, for every training seed, is one sample."""
    bandwidth_hz, styles = comparison.bandwidth_hz, agent_styles(comparison)
    quantity = "utility" if bandwidth_hz is None else "rate (Mbit/s)"
    with panel(f"a user's mean {quantity}", "empirical CDF") as (drawing, axes):
        for name, records in comparison.records.items():
            rates = np.concatenate([each.episodes["user_rates"] for each in records], axis=None)
            rates = rates * (1 if bandwidth_hz is None else bandwidth_hz / 1e6)
            quantiles = np.quantile(rates, _CDF_LEVELS, method="inverted_cdf")
            draw_curve(axes, styles[name], name, quantiles, _CDF_LEVELS, drawstyle="steps-pre")
        axes.set_ylim(-0.02, 1.02)
    return drawing


def _learning_curves(records: Sequence[Record]) -> list[list[Row]]:
    """One for each training seed. The untrained model's score would only squeeze the others."""
    curves = [each.training["curve"] for each in records if each.training]
    return [[point for point in curve if point["steps"]] or curve for curve in curves if curve]


def _learning(comparison: Results) -> Figure:
    quantity = MEAN_RETURN if comparison.optima is None else GAP
    drawn = [quantity.drawn([comparison[comparison.reference][quantity.key]])]
    styles = agent_styles(comparison)
    with panel("training steps", _axis_label(quantity)) as (drawing, axes):
        for name, records in comparison.records.items():
            for seed, curve in enumerate(_learning_curves(records)):
                steps = [point["steps"] for point in curve]
                drawn.append(quantity.drawn([point.get(quantity.key, np.nan) for point in curve]))
                label = "" if seed else name
                draw_curve(axes, styles[name], label, steps, drawn[-1], linewidth=0.8, markersize=3)
        label = literal(f"{comparison.reference}, held out")
        axes.axhline(drawn[0][0], color="black", linewidth=0.8, label=label)
        if quantity.is_gap:
            edge = scale_for_gaps(axes, "y", np.concatenate(drawn))
            for line in axes.lines:
                line.set_ydata(np.maximum(line.get_ydata(), edge))
        axes.set_xlim(left=0)
        axes.xaxis.set_major_formatter(EngFormatter())
    return drawing


def threshold_figures(comparison: Results) -> Iterator[tuple[str, Figure]]:
    """For each threshold policy, one for each episode through which its first seed was followed."""
    for name, (first, *_) in comparison.records.items():
        for episode in first.thresholds:
            yield name, _draw_thresholds(name, episode, utility_unit(contents_of(comparison)))


def _draw_thresholds(agent: str, episode: Row, unit: str) -> Figure:
    learned, optimal = np.array(episode["learned"]), episode["optimal"][:_MAX_DRAWN_USERS]
    with panel("slot", with_unit("user's threshold", unit)) as (drawing, axes):
        for user, best in enumerate(optimal):
            draw_curve(
                axes, user, f"user {user}", episode["slots"], learned[:, user], linewidth=0.7
            )
            style = series_style(user)
            style |= {"linestyle": "none", "markerfacecolor": "auto"}
            axes.plot(1, best, transform=axes.get_yaxis_transform(), clip_on=False, **style)
        axes.hlines(
            optimal, 0, 1, "0.4", lw=0.5, transform=axes.get_yaxis_transform(), label="optimal"
        )
        some = f", {len(optimal)} of {learned.shape[1]} users" * (len(optimal) < learned.shape[1])
        axes.set_title(f"{literal(agent)}\nepisode of seed {episode['seed']}{some}", size=7)
    return drawing


_DRAW_BY_KIND: dict[str, Callable[[Results], Figure]] = {
    "gap": _gap,
    "mean_return": lambda comparison: _estimates(comparison, MEAN_RETURN),
    "violations": _violations,
    "user-rates": _user_rates,
    "learning": _learning,
    "thresholds": lambda comparison: next(threshold_figures(comparison))[1],
}


def kinds_of(comparison: Results) -> list[str]:
    """The figures for which this comparison has data. The first ranks the agents."""
    has_data = {
        "gap": comparison.optima is not None,
        "mean_return": comparison.optima is None,
        "user-rates": contents_of(comparison).has_rates,
        "learning": any(map(_learning_curves, comparison.records.values())),
        "thresholds": any(first.thresholds for first, *_ in comparison.records.values()),
    }
    return [kind for kind in _DRAW_BY_KIND if has_data.get(kind, True)]


def draw(comparison: Results, kind: str | None) -> Figure:
    known, kinds = quantities_of(comparison), kinds_of(comparison)
    kind = kinds[0] if kind is None else kind
    if checks.choice("kind", kind, tuple({**_DRAW_BY_KIND, **known})) not in _DRAW_BY_KIND:
        return _estimates(comparison, known[kind])
    if kind not in kinds:
        raise InputError(
            f"no agent here has data for the figure {kind!r}; choose from: {', '.join(kinds)}"
        )
    return _DRAW_BY_KIND[kind](comparison)
