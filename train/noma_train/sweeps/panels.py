"""Which of a sweep's rows share a figure."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from noma_train.reporting import Quantity
from noma_train.runtime import Row
from noma_train.sweeps.points import Point, Value, value_text


@dataclass
class Panel:
    """The rows of one figure.

    Attributes:
        quantity: The result on the vertical axis.
        across: The one on the horizontal axis, or None if `axis` is there.
        axis: The field whose values are the points of a curve, or "scenario".
        by: The one whose values each get their own curves, if any.
        where: The values of the others, as text.
    """

    quantity: Quantity
    across: Quantity | None
    axis: str
    by: str | None
    where: dict[str, str]
    rows: list[Row] = field(default_factory=list)

    @property
    def name(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.where.items())

    def values(self, name: str) -> dict[str, Value]:
        return {value_text(row[name]): row[name] for row in self.rows}


def panels(
    by_point: Sequence[tuple[Point, list[Row]]],
    by: str | None,
    quantity: Quantity,
    across: Quantity | None,
) -> list[Panel]:
    """Those that have the quantity. With no field left for the axis, the scenarios take it."""
    has_scenarios = len({point.scenario for point, _ in by_point}) > 1
    found: dict[str, Panel] = {}
    for point, rows in by_point:
        names = [name for name in (*point.values, *["scenario"] * has_scenarios) if name != by]
        axis, *others = names or [by or "scenario"]
        where = {name: value_text(point.coordinates[name]) for name in others}
        new = Panel(quantity, across, axis, by if names else None, where)
        for row in rows:
            if quantity.key == "gain" and "gain" in row and point.is_at(row["gain_over"]):
                continue  # it is what the others are measured from
            if all(row.get(each.key) is not None for each in (quantity, across or quantity)):
                found.setdefault(new.name, new).rows.append(row)
    return list(found.values())
