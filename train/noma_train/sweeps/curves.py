"""A sweep's figures: a curve for each agent, against the first varied field."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noma_train.reporting import Quantity, Row, scale_for_gaps
from noma_train.runtime import draw_curve, draw_optimum, literal, panel, series_style
from noma_train.sweeps.panels import Panel
from noma_train.sweeps.points import ACCESS_FIELD, value_label, value_text

_UNITS = {
    "_db": "dB",
    "_dbm": "dBm",
    "_hz": "Hz",
    "_km_h": "km/h",
    "_m_s": "m/s",
    "_mbit_s": "Mbit/s",
    "_m": "m",
    "_s": "s",
    "_slots": "slots",
}
_HEADINGS = {
    "n_users": "Users",
    "max_active": "Most users in a slot",
    "horizon": "Horizon (slots)",
    "fairness_window": "Fairness window (slots)",
}
_ABBREVIATIONS = {"snr": "SNR", "sic": "SIC", "k": "K"}
_LOG_AXIS_RATIO = 30
_MAX_TICKS = 8


def draw_panel(shown: Panel, styles: dict[str, int]) -> Figure:
    """`styles` has the agents to draw, each with the number of its colour and marker."""
    quantity, values = shown.quantity, shown.values(shown.axis)
    is_numeric = all(isinstance(value, int | float) for value in values.values())
    if is_numeric:
        values = dict(sorted(values.items(), key=lambda item: float(item[0])))
    x = np.array([*values.values()], float) if is_numeric else np.arange(float(len(values)))
    groups = _groups(shown)
    n_curves = len(groups) * len(styles)

    def along_axis(rows: list[Row], key: str) -> np.ndarray:
        found = {value_text(row[shown.axis]): row.get(key, np.nan) for row in rows}
        return quantity.drawn([found.get(text, np.nan) for text in values])

    heading = quantity.axis_heading
    with panel(_heading(shown.axis), heading[0].upper() + heading[1:]) as (drawing, axes):
        _mark_axis(axes, x, [value_label(shown.axis, v) for v in values.values()], is_numeric)
        for group, (suffix, rows) in enumerate(groups.items()):
            dashes = {"linestyle": series_style(group)["linestyle"]} if shown.by else {}
            if quantity.key == "score" and not group and not quantity.is_gap:
                draw_optimum(axes, *_steps(x, np.ones_like(x), is_numeric))
            elif (key := quantity.optimum_key) and any(key in row for row in rows):
                optima = _steps(x, along_axis(rows, key), is_numeric)
                draw_optimum(axes, *optima, f"optimum{suffix}", **dashes)
            for place, (agent, index) in enumerate(styles.items()):
                own = [row for row in rows if row["agent"] == agent]
                if not own:
                    continue
                # Only the score has the penalty in it, so breaking the quotas can pass the optimum.
                misses = quantity.ignores_penalty and any(row["quotas_met"] < 1 for row in own)
                style = dashes | ({"markerfacecolor": "auto"} if group % 2 else {})
                shift = 0.0
                if not is_numeric:  # a line from one name to the next would suggest values between
                    shift = 0.6 * ((place * len(groups) + group + 0.5) / n_curves - 0.5)
                    style["linestyle"] = "none"
                y, low, high = (
                    along_axis(own, quantity.key + end) for end in ("", "_low", "_high")
                )
                label = agent + suffix + " (misses quotas)" * misses
                draw_curve(axes, index, label, x + shift, y, low, high, **style)
        _fit_scale(axes, quantity, [row for row in shown.rows if row["agent"] in styles])
        title = (f"{name}={value_label(name, text)}" for name, text in shown.where.items())
        axes.set_title(literal(", ".join(title)))
    return drawing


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


def _fit_scale(axes: Axes, quantity: Quantity, rows: list[Row]) -> None:
    """What is off the scale is drawn at its lower edge."""
    if quantity.key != "score" or not rows:
        return
    scores = np.array([[row[f"score{end}"] for end in ("", "_low", "_high")] for row in rows])
    if quantity.is_gap:
        edge = scale_for_gaps(axes, "y", quantity.drawn(scores).ravel())
        for line in axes.lines:
            line.set_ydata(np.maximum(line.get_ydata(), edge))
    elif (scores[:, 0] < 0).any() and (scores[:, 0] >= 0).any():  # one would flatten all the others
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
    places = x
    if len(x) > 2 and 0 < x.min() <= x.max() / _LOG_AXIS_RATIO:
        axes.set_xscale("log")
        places = np.log(x)
    # The values themselves make the best ticks, as long as their labels keep apart.
    if len(x) <= _MAX_TICKS and (np.diff(places) > 0.07 * np.ptp(places)).all():
        axes.set_xticks(x, labels)
        axes.minorticks_off()


def _heading(name: str) -> str:
    """edge_snr_db becomes "Edge SNR (dB)"."""
    if name in _HEADINGS:
        return _HEADINGS[name]
    suffix = next(filter(name.endswith, _UNITS), "")
    text = " ".join(_ABBREVIATIONS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    unit = "bps/Hz" if name.endswith("_rate") else _UNITS.get(suffix)
    return text[0].upper() + text[1:] + (f" ({unit})" if unit else "")
