"""A task's own answer to a question of the paper: its agents' scores against one field."""

from collections.abc import Iterable

from matplotlib.figure import Figure

from noma_gym.scenario import as_scenario
from noma_train.comparison import Comparison, compare
from noma_train.paper.items import STUDIES, Numbers, Request
from noma_train.reporting import agent_label, estimate
from noma_train.runtime import draw_curve, panel, progress_bar, table_text

SCORE_LABEL = "Score (fraction of the optimum)"
_ESTIMATES = ("score", "difference", "edge_rate_bps_hz")
_KEPT = {"agent", "n_seeds", "central", "quotas_met"}
_KEPT |= {f"{name}{end}" for name in _ESTIMATES for end in ("", "_low", "_high")}


def _rows(result: Comparison) -> list[Numbers]:
    return [{key: value for key, value in row.items() if key in _KEPT} for row in result.rows]


def compute(request: Request) -> Numbers:
    study, points = STUDIES[request.name], []
    with progress_bar(request.name, len(study.values), show=request.progress) as advance:
        for value in study.values:
            scenario, agents = as_scenario(study.scenario, **{study.field: value}), study.agents
            result = compare(
                list(agents), scenario, episodes=study.episodes, reference=agents[0], progress=False
            )
            points.append({"value": value, "rows": _rows(result)})
            advance(1)
    about = {"scenario": study.scenario, "field": study.field, "episodes": study.episodes}
    return about | {"reference": study.agents[0], "points": points}


def score_table(
    heading: str, rows_by_value: Iterable[tuple[float, list[Numbers]]], reference: str
) -> str:
    lines = [
        {
            heading: f"{value:g}",
            "agent": row["agent"],
            "score": estimate(row, "score", ".4f"),
            f"minus {reference}": estimate(row, "difference", "+.4f"),
        }
        for value, rows in rows_by_value
        for row in rows
    ]
    return table_text(lines)


def summarise(numbers: Numbers) -> str:
    rows_by_value = ((point["value"], point["rows"]) for point in numbers["points"])
    return score_table(
        STUDIES[numbers["item"]].label.split(" (")[0].lower(), rows_by_value, numbers["reference"]
    )


def draw(numbers: Numbers) -> Figure:
    points = numbers["points"]
    values = [point["value"] for point in points]
    with panel(STUDIES[numbers["item"]].label, SCORE_LABEL) as (drawing, axes):
        for index, rows in enumerate(zip(*(point["rows"] for point in points), strict=True)):
            curves = ([row[key] for row in rows] for key in ("score", "score_low", "score_high"))
            draw_curve(axes, index, agent_label(rows[0]), values, *curves)
        axes.set_ylim(top=1)
    return drawing
