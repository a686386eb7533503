"""Which of a sweep's rows share a figure."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from noma_train.reporting import Quantity, Row
from noma_train.sweeps.points import Point, Value, value_text


@dataclass
class Panel:
    """The rows of one figure.

    Attributes:
        axis: The field along the horizontal axis, or "scenario".
        by: The one whose values each get their own curves, if any.
        where: The values of the others, as text.
    """

    quantity: Quantity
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
    by_point: Sequence[tuple[Point, list[Row]]], by: str | None, quantity: Quantity
) -> list[Panel]:
    """Those that have the quantity. With no field left for the axis, the scenarios take it."""
    has_scenarios = len({point.scenario for point, _ in by_point}) > 1
    found: dict[str, Panel] = {}
    for point, rows in by_point:
        names = [name for name in (*point.values, *["scenario"] * has_scenarios) if name != by]
        axis, *others = names or [by or "scenario"]
        where = {name: value_text(point.coordinates[name]) for name in others}
        new = Panel(quantity, axis, by if names else None, where)
        for row in rows:
            if quantity.key == "gain" and "gain" in row and point.is_at(row["gain_over"]):
                continue  # it is what the others are measured from
            if quantity.key in row:
                found.setdefault(new.name, new).rows.append(row)
    return list(found.values())
