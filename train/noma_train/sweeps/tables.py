"""One table across the points of a sweep."""

from collections.abc import Sequence

from noma_train.comparison import Comparison
from noma_train.reporting import Row, agent_label, estimate, own_quantities, throughput_column
from noma_train.runtime import figure
from noma_train.sweeps.points import ACCESS_FIELD, Point, value_label


def text_rows(
    by_point: Sequence[tuple[Point, list[Row]]], comparisons: Sequence[Comparison], *, in_full: bool
) -> list[dict[str, str]]:
    """`in_full` adds the paired differences and the tasks' own results, too wide for a terminal."""
    if not comparisons:
        return []
    names_scenario = len({point.scenario for point, _ in by_point}) > 1
    names_task = len({each.task.env_id for each in comparisons}) > 1
    names_reference = len({each.reference for each in comparisons}) > 1
    unit, key = throughput_column(*comparisons)
    own = {each.key: each for results in comparisons for each in own_quantities(results.task)}
    base = next((row["gain_over"] for _, rows in by_point for row in rows if "gain" in row), None)

    def entries(point: Point, row: Row) -> dict[str, str]:
        line = {"scenario": point.scenario} if names_scenario or not point.values else {}
        line |= {"task": row["task"]} if names_task and in_full else {}
        line |= {field: value_label(field, value) for field, value in point.values.items()}
        line |= {"agent": agent_label(row), "score [95%]": estimate(row, "score", ".4f")}
        if in_full:
            reference = "the reference" if names_reference else row["reference"]
            line |= {"reference": row["reference"]} if names_reference else {}
            line[f"difference from {reference}"] = estimate(row, "difference", "+.4f")
        line |= {unit: figure(row.get(key), ".2f"), "quotas met": figure(row["quotas_met"], ".1%")}
        if in_full:
            line |= {each.heading: figure(row.get(each.key), each.spec) for each in own.values()}
        if base:
            heading = f"gain over {base_label(base)} [95%]"
            is_shown = "gain" in row and not point.is_at(base)
            line[heading] = estimate(row, "gain", "+.1%") if is_shown else ""
        return line

    return [entries(point, row) for point, rows in by_point for row in rows]


def base_label(gain_over: str) -> str:
    return "OMA" if gain_over == f"{ACCESS_FIELD}=1" else gain_over.removeprefix("scenario=")
