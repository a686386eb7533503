"""A task's own answer to a question of the paper: its agents' scores against one field."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noma_gym import Scenario
from noma_gym.scenario import as_scenario
from noma_train.comparison import compare
from noma_train.paper.items import STUDIES, Numbers, Request
from noma_train.reporting import agent_label, estimate
from noma_train.runtime import draw_curve, panel, progress_bar, table_text

SCORE_LABEL = "Score (fraction of the optimum)"
_ESTIMATES = ("score", "difference", "edge_rate_bps_hz")
_KEPT = {"agent", "n_seeds", "central", "quotas_met"}
_KEPT |= {f"{name}{end}" for name in _ESTIMATES for end in ("", "_low", "_high")}


def scores(
    agents: Sequence[str], scenario: Scenario, episodes: int, reference: str
) -> list[Numbers]:
    result = compare(agents, scenario, episodes=episodes, reference=reference, progress=False)
    return [{key: value for key, value in row.items() if key in _KEPT} for row in result.rows]


def score_table(heading: str, points: Iterable[Numbers], field: str, reference: str) -> str:
    lines = [
        {
            heading: f"{point[field]:g}",
            "agent": row["agent"],
            "score": estimate(row, "score", ".4f"),
            f"minus {reference}": estimate(row, "difference", "+.4f"),
        }
        for point in points
        for row in point["rows"]
    ]
    return table_text(lines)


def draw_scores(axes: Axes, points: Iterable[Numbers], field: str) -> None:
    """A curve for each agent, through the points that it played."""
    curves = defaultdict(list)
    for point in points:
        for row in point["rows"]:
            score = row["score"], row["score_low"], row["score_high"]
            curves[agent_label(row)].append((point[field], *score))
    for index, (label, curve) in enumerate(curves.items()):
        draw_curve(axes, index, label, *zip(*curve, strict=True))
    axes.set_ylim(top=1)


def compute(request: Request) -> Numbers:
    study, points = STUDIES[request.name], []
    with progress_bar(request.name, len(study.values), show=request.progress) as advance:
        for value in study.values:
            scenario = as_scenario(study.scenario, **{study.field: value})
            rows = scores(study.agents, scenario, study.episodes, study.agents[0])
            points.append({"value": value, "rows": rows})
            advance(1)
    about = {"scenario": study.scenario, "field": study.field, "episodes": study.episodes}
    return about | {"reference": study.agents[0], "points": points}


def summarise(numbers: Numbers) -> str:
    heading = STUDIES[numbers["item"]].label.split(" (")[0].lower()
    return score_table(heading, numbers["points"], "value", numbers["reference"])


def draw(numbers: Numbers) -> Figure:
    with panel(STUDIES[numbers["item"]].label, SCORE_LABEL) as (drawing, axes):
        draw_scores(axes, numbers["points"], "value")
    return drawing
