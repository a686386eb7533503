"""The paper's closing question: how close to optimal can a TBS stay as the window shrinks?"""

import functools

from matplotlib.figure import Figure

from noma_gym import Scenario
from noma_train.comparison import compare
from noma_train.paper.items import Numbers, Request
from noma_train.paper.study import SCORE_LABEL, score_table
from noma_train.runtime import draw_curve, panel, progress_bar

_REFERENCE, _CEILING = "tbs-resolve", "dp-oracle"
_AGENTS = ("tbs", _REFERENCE, "pretrained", _CEILING)
_WINDOWS_SLOTS = (5, 10, 20, 50, 100, 200, 1000)
_MAX_CEILING_WINDOW_SLOTS = 20  # the next window has too many states for it
_LASTING_SLOTS = 1000
_EPISODES: int | None = None  # as many as `compare` plays by default
_SETTINGS = {
    "new": "A new cell in each window",
    "lasting": f"One cell for {_LASTING_SLOTS:,} slots",
}
_KEPT = (
    "agent",
    *("score", "score_low", "score_high"),
    *("difference", "difference_low", "difference_high"),
    "quotas_met",
)


def _point(window_slots: int, horizon: int) -> Numbers:
    scenario = Scenario(horizon=horizon, fairness_window=window_slots)
    has_ceiling = window_slots <= _MAX_CEILING_WINDOW_SLOTS
    agents = [agent for agent in _AGENTS if has_ceiling or agent != _CEILING]
    result = compare(agents, scenario, episodes=_EPISODES, reference=_REFERENCE, progress=False)
    return {
        "window_slots": window_slots,
        "horizon": horizon,
        "episodes": len(result.optima),
        "rows": [{key: row[key] for key in _KEPT} for row in result.rows],
    }


def compute(request: Request) -> Numbers:
    numbers: Numbers = {"reference": _REFERENCE, "new": [], "lasting": []}
    point = functools.cache(_point)  # the two settings meet at the longest window
    with progress_bar(request.name, 2 * len(_WINDOWS_SLOTS), show=request.progress) as advance:
        for window_slots in _WINDOWS_SLOTS:
            for setting, horizon in (("new", window_slots), ("lasting", _LASTING_SLOTS)):
                numbers[setting].append(point(window_slots, horizon))
                advance(1)
    return numbers


def summarise(numbers: Numbers) -> str:
    blocks = []
    for setting, heading in _SETTINGS.items():
        rows_by_window = ((point["window_slots"], point["rows"]) for point in numbers[setting])
        blocks.append(f"{heading}\n{score_table('window', rows_by_window, numbers['reference'])}")
    return "\n\n".join(blocks)


def draw(numbers: Numbers, setting: str = "new") -> Figure:
    points = numbers[setting]
    labels = ("Window (slots)", SCORE_LABEL)
    with panel(*labels, xscale="log", title=_SETTINGS[setting]) as (drawing, axes):
        for index, agent in enumerate(_AGENTS):
            curve = [
                (point["window_slots"], row["score"], row["score_low"], row["score_high"])
                for point in points
                for row in point["rows"]
                if row["agent"] == agent
            ]
            draw_curve(axes, index, agent, *zip(*curve, strict=True))
        windows_slots = [point["window_slots"] for point in points]
        axes.set_xticks(windows_slots, map(str, windows_slots))
        axes.minorticks_off()
        axes.set_ylim(top=1)
    return drawing


MORE_FIGURES = {"lasting": functools.partial(draw, setting="lasting")}
