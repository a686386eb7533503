"""One table across the points of a sweep."""

from collections.abc import Sequence

from noma_train.comparison import Comparison
from noma_train.reporting import Row, estimate, score_columns
from noma_train.sweeps.points import ACCESS_FIELD, Point, value_label


def text_rows(
    by_point: Sequence[tuple[Point, list[Row]]], comparisons: Sequence[Comparison], *, in_full: bool
) -> list[dict[str, str]]:
    """`in_full` is that of `score_columns`."""
    if not comparisons:
        return []
    names_scenario = len({point.scenario for point, _ in by_point}) > 1
    names_task = len({each.task.env_id for each in comparisons}) > 1
    scores = score_columns(*comparisons, in_full=in_full)
    base = next((row["gain_over"] for _, rows in by_point for row in rows if "gain" in row), None)

    def entries(point: Point, row: Row) -> dict[str, str]:
        line = {"scenario": point.scenario} if names_scenario or not point.values else {}
        line |= {"task": row["task"]} if names_task and in_full else {}
        line |= {field: value_label(field, value) for field, value in point.values.items()}
        line |= scores(row)
        if base:
            heading = f"gain over {base_label(base)} [95%]"
            is_shown = "gain" in row and not point.is_at(base)
            line[heading] = estimate(row, "gain", "+.1%") if is_shown else ""
        return line

    return [entries(point, row) for point, rows in by_point for row in rows]


def base_label(gain_over: str) -> str:
    return "OMA" if gain_over == f"{ACCESS_FIELD}=1" else gain_over.removeprefix("scenario=")
