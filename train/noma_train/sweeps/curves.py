"""A sweep's figures: a curve for each agent, against the first varied field."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noma_gym.support import checks
from noma_train.comparison import Comparison
from noma_train.runtime import draw_curve, draw_optimum, literal, panel
from noma_train.sweeps.points import Point, value_text

KINDS = ("score", "throughput")
_UNITS = {
    "_db": "dB",
    "_dbm": "dBm",
    "_hz": "Hz",
    "_m_s": "m/s",
    "_m": "m",
    "_s": "s",
    "_slots": "slots",
}
_HEADINGS = {
    "n_users": "Users",
    "max_active": "Most users in a slot",
    "horizon": "Horizon (slots)",
    "fairness_window": "Fairness window (slots)",
    "max_rate": "Max rate (bps/Hz)",
}
_ABBREVIATIONS = {"snr": "SNR", "sic": "SIC", "k": "K"}
_LOG_AXIS_RATIO = 30
_MAX_TICKS = 8


@dataclass
class Panel:
    """Comparisons along one `axis`. `where` says, as text, what sets it apart from other panels."""

    axis: str
    where: dict[str, str]
    agents: list[str]  # of the whole sweep, so that each keeps its style in every panel
    values: list[Any] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)

    @property
    def title(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.where.items())


def panels(by_point: list[tuple[Point, Comparison]]) -> list[Panel]:
    """With no varied field, the scenarios are the axis."""
    agents = list(dict.fromkeys(agent for _, each in by_point for agent in each.records))
    has_scenarios = len({point.scenario for point, _ in by_point}) > 1
    found: dict[str, Panel] = {}
    for point, comparison in by_point:
        scenario = {"scenario": point.scenario} if has_scenarios or not point.values else {}
        (axis, value), *others = (point.values | scenario).items()
        new = Panel(axis, {name: value_text(other) for name, other in others}, agents)
        each = found.setdefault(new.title, new)
        each.values.append(value)
        each.comparisons.append(comparison)
    return list(found.values())


def draw_panel(shown: Panel, kind: str) -> Figure:
    key, heading = "score", "Score"
    optima = np.ones(len(shown.comparisons))
    if checks.choice("kind", kind, KINDS) == "throughput":
        key, heading = "utility_bps_hz", "Utility"
        optima = np.array([each.optima.mean() for each in shown.comparisons])
        if all(bandwidths_hz := [each.bandwidth_hz for each in shown.comparisons]):
            key, heading = "throughput_mbit_s", "Throughput (Mbit/s)"
            optima *= np.array(bandwidths_hz) / 1e6

    with panel(_heading(shown.axis), heading) as (drawing, axes):
        is_numeric = all(isinstance(value, int | float) for value in shown.values)
        x = np.array(shown.values, float) if is_numeric else np.arange(len(shown.values))
        order = np.argsort(x)
        _mark_axis(axes, x, shown.values, is_numeric)
        if is_numeric and len(x) > 1:
            draw_optimum(axes, x[order], optima[order])
        else:  # a line from one name to the next would suggest values in between
            draw_optimum(axes, (x[:, None] + [-0.4, 0.4, np.nan]).ravel(), optima.repeat(3))
        for index, agent in enumerate(shown.agents):
            rows = [each[agent] if agent in each.records else {} for each in shown.comparisons]
            if not any(rows):
                continue
            y, low, high = (
                np.array([row.get(key + end, np.nan) for row in rows])[order]
                for end in ("", "_low", "_high")
            )
            # Throughput leaves out the penalty, so breaking the quotas can even pass the optimum.
            misses = kind == "throughput" and any(row["quotas_met"] < 1 for row in rows if row)
            label = agent + " (misses quotas)" * misses
            if is_numeric:
                draw_curve(axes, index, label, x[order], y, low, high)
            else:
                shift = 0.6 * ((index + 0.5) / len(shown.agents) - 0.5)
                draw_curve(axes, index, label, x + shift, y, low, high, linestyle="none")
        axes.set_title(literal(shown.title))
    return drawing


def _mark_axis(axes: Axes, x: np.ndarray, values: list[Any], is_numeric: bool) -> None:
    labels = [literal(value_text(value)) for value in values]
    if not is_numeric:
        is_crowded = max(map(len, labels)) * len(labels) > 44
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(x, labels, **(slant if is_crowded else {}))
        return
    places = x
    if len(x) > 2 and 0 < x.min() <= x.max() / _LOG_AXIS_RATIO:
        axes.set_xscale("log")
        places = np.log(x)
    # The values themselves make the best ticks, as long as their labels keep apart.
    if len(x) <= _MAX_TICKS and (np.diff(np.sort(places)) > 0.07 * np.ptp(places)).all():
        axes.set_xticks(x, labels)
        axes.minorticks_off()


def _heading(name: str) -> str:
    """edge_snr_db becomes "Edge SNR (dB)"."""
    if name in _HEADINGS:
        return _HEADINGS[name]
    suffix = next(filter(name.endswith, _UNITS), "")
    text = " ".join(_ABBREVIATIONS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    return text[0].upper() + text[1:] + (f" ({_UNITS[suffix]})" if suffix else "")
