"""The paper's closing question: how close to optimal can a TBS stay as the window shrinks?"""

import functools

from matplotlib.figure import Figure

from noma_gym import Scenario
from noma_train.paper.items import Numbers, Request
from noma_train.paper.study import SCORE_LABEL, draw_scores, score_table, scores
from noma_train.protocol import default_episodes
from noma_train.runtime import panel, progress_bar

_REFERENCE, _CEILING = "tbs-resolve", "dp-oracle"
_AGENTS = ("tbs", _REFERENCE, "pretrained", _CEILING)
_WINDOWS_SLOTS = (5, 10, 20, 50, 100, 200, 1000)
_MAX_CEILING_WINDOW_SLOTS = 20  # the next window has too many states for it
_LASTING_SLOTS = 1000
_SETTINGS = {
    "new": "A new cell in each window",
    "lasting": f"One cell for {_LASTING_SLOTS:,} slots",
}


def _point(window_slots: int, horizon: int) -> Numbers:
    scenario = Scenario(horizon=horizon, fairness_window=window_slots)
    has_ceiling = window_slots <= _MAX_CEILING_WINDOW_SLOTS
    agents = [agent for agent in _AGENTS if has_ceiling or agent != _CEILING]
    episodes = default_episodes(scenario)
    rows = scores(agents, scenario, episodes, _REFERENCE)
    return {"window_slots": window_slots, "horizon": horizon, "episodes": episodes, "rows": rows}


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
    return "\n\n".join(
        f"{heading}\n{score_table('window', numbers[setting], 'window_slots', _REFERENCE)}"
        for setting, heading in _SETTINGS.items()
    )


def draw(numbers: Numbers, setting: str = "new") -> Figure:
    points = numbers[setting]
    labels = ("Window (slots)", SCORE_LABEL)
    with panel(*labels, xscale="log", title=_SETTINGS[setting]) as (drawing, axes):
        draw_scores(axes, points, "window_slots")
        windows_slots = [point["window_slots"] for point in points]
        axes.set_xticks(windows_slots, map(str, windows_slots))
        axes.minorticks_off()
    return drawing


MORE_FIGURES = {"lasting": functools.partial(draw, setting="lasting")}
