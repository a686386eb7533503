"""One table across the points of a sweep."""

from collections.abc import Sequence

from noma_train.reporting import estimate, paper_columns, terminal_columns
from noma_train.results import Results
from noma_train.runtime import Row
from noma_train.sweeps.headings import field_heading
from noma_train.sweeps.points import ACCESS_FIELD, Point, value_label


def text_rows(
    by_point: Sequence[tuple[Point, list[Row]]], comparisons: Sequence[Results], *, in_full: bool
) -> list[dict[str, str]]:
    """`in_full` is for a paper, with headings in words and more columns than a terminal holds."""
    if not comparisons:
        return []
    names_scenario = len({point.scenario for point, _ in by_point}) > 1
    names_task = in_full and len({each.task.env_id for each in comparisons}) > 1
    results = (paper_columns if in_full else terminal_columns)(*comparisons)
    base = next((row["gain_over"] for _, rows in by_point for row in rows if "gain" in row), None)

    def entries(point: Point, row: Row) -> dict[str, str]:
        place = {"scenario": point.scenario} if names_scenario or not point.values else {}
        place |= {"task": row["task"]} if names_task else {}
        place |= {field: value_label(field, value) for field, value in point.values.items()}
        line = {field_heading(name) if in_full else name: text for name, text in place.items()}
        for heading, entry in results(row).items():  # a setting and a result can share a name
            line[heading + " (result)" * (heading in line)] = entry
        if base:
            heading = f"{'Gain' if in_full else 'gain'} over {base_label(base)} [95%]"
            is_shown = "gain" in row and not point.is_at(base)
            line[heading] = estimate(row, "gain", "+.1%") if is_shown else ""
        return line

    return [entries(point, row) for point, rows in by_point for row in rows]


def base_label(gain_over: str) -> str:
    """For a setting such as "n_users=5"."""
    field, _, value = gain_over.partition("=")
    if (field, value) == (ACCESS_FIELD, "1"):
        return "OMA"
    return value if field == "scenario" else f"{field_heading(field)} = {value}"
