"""The result of a sweep, and its files, which docs/sweeps.md describes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noma_gym import InputError
from noma_gym.support import write_atomically
from noma_train import reporting
from noma_train.comparison import Comparison
from noma_train.runtime import csv_text, figure, json_text, printable, table_text
from noma_train.sweeps.jobs import FORMAT_VERSION
from noma_train.sweeps.points import Point, folder_name, value_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

SUMMARY, _TABLE = "sweep.json", "sweep.csv"


@dataclass(frozen=True, repr=False)
class Sweep:
    """Agents on several scenarios. `print` it for the table.

    Attributes:
        comparisons: One for each point, by a name such as "tight" or "default, n_users=10".
        failures: The reason for each job that failed.
        n_skipped: The number of stored jobs that were reused.
        points: The scenario and the varied values behind each comparison.
        notes: About the sweep as a whole. Each comparison has its own.
    """

    comparisons: dict[str, Comparison]
    failures: dict[str, str]
    n_skipped: int
    points: tuple[Point, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def by_point(self) -> list[tuple[Point, Comparison]]:
        points = {point.name: point for point in self.points}
        return [
            (points.get(name, Point(name, {})), each) for name, each in self.comparisons.items()
        ]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Each comparison's rows, with its scenario, its varied values and its optimum."""
        return self._rows(lambda comparison: comparison.rows)

    def _rows(self, rows_of: Callable[[Comparison], list[dict[str, Any]]]) -> list[dict[str, Any]]:
        return [
            {"scenario": point.scenario} | point.values | _optimum(comparison) | row
            for point, comparison in self.by_point
            for row in rows_of(comparison)
        ]

    @property
    def all_notes(self) -> list[str]:
        """A note that holds at every point stands once; the others name their point."""
        notes = {name: each.all_notes for name, each in self.comparisons.items()}
        lines = (
            note if all(note in others for others in notes.values()) else f"{name}: {note}"
            for name, own in notes.items()
            for note in own
        )
        failed = (f"Job {name} failed: {reason}" for name, reason in self.failures.items())
        return [*self.notes, *dict.fromkeys(lines), *failed]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "rows": self.rows,
            "notes": {name: each.all_notes for name, each in self.comparisons.items()},
            "left_out": self.notes,
            "failures": self.failures,
        }

    def to_frame(self) -> "pandas.DataFrame":
        """One row for each agent at each point, with the columns of sweep.csv."""
        import pandas

        return pandas.DataFrame(self._rows(reporting.flat_rows))

    def plot(self, kind: str = "score", **where: Any) -> "Figure":
        """A matplotlib figure with a curve for each agent, against the first varied field.

        Args:
            kind: "score" or "throughput".
            **where: Picks one panel, if a second field is varied or there are several scenarios,
                as in `plot("score", n_users=5)` or `plot("score", scenario="tight")`.
        """
        from noma_train.sweeps.curves import draw_panel, panels

        wanted = {name: value_text(value) for name, value in where.items()}
        found = panels(self.by_point)
        chosen = [each for each in found if wanted.items() <= each.where.items()]
        if not found:
            raise InputError("this sweep has no results to plot; its failures say why")
        if len(chosen) != 1:
            choices = "; ".join(each.title for each in found if each.where)
            raise InputError(
                f"a figure shows one panel of the sweep; pick one of: {choices}"
                if choices
                else f"this sweep has one panel; drop {', '.join(where)}"
            )
        return draw_panel(chosen[0], kind)

    def _text_rows(self) -> list[dict[str, str]]:
        names_scenario = len({point.scenario for point, _ in self.by_point}) > 1
        has_radio = all(each.bandwidth_hz for each in self.comparisons.values())
        unit, key = ("Mbit/s", "throughput_mbit_s") if has_radio else ("utility", "utility_bps_hz")
        return [
            ({"scenario": point.scenario} if names_scenario or not point.values else {})
            | {field: value_text(value) for field, value in point.values.items()}
            | {
                "agent": reporting.agent_label(row),
                "score [95%]": reporting.estimate(row, "score", ".4f"),
                unit: figure(row[key], ".2f"),
                "quotas met": figure(row["quotas_met"], ".1%"),
            }
            for point, comparison in self.by_point
            for row in comparison.rows
        ]

    def __str__(self) -> str:
        if any(point.values for point, _ in self.by_point):
            parts, notes = [table_text(self._text_rows())], self.all_notes
        else:
            parts = [f"== {name} ==\n{each}" for name, each in self.comparisons.items()]
            notes = list(self.notes)
        return "\n\n".join(parts) + "".join(f"\nNote: {printable(note)}" for note in notes)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        description = "A score is a fraction of the optimum at the same point."
        return reporting.notebook_html(description, self._text_rows(), self.all_notes)


def _optimum(comparison: Comparison) -> dict[str, float]:
    mean = float(comparison.optima.mean())
    mbit_s = mean * (comparison.bandwidth_hz or float("nan")) / 1e6
    return {"optimum_bps_hz": mean, "optimum_mbit_s": mbit_s}


def write_sweep(result: Sweep, folder: Path) -> None:
    write_atomically(folder / SUMMARY, json_text(result.to_dict()))
    write_atomically(folder / _TABLE, csv_text(result._rows(reporting.flat_rows)))
    if len(result.comparisons) > 1:
        _write_figures(result, folder)


def _write_figures(result: Sweep, folder: Path) -> None:
    from noma_train.runtime import write_png_and_pdf
    from noma_train.sweeps.curves import KINDS, draw_panel, panels

    for each in panels(result.by_point):
        for kind in KINDS:
            stem = f"{kind}-{folder_name(each.title)}" if each.where else kind
            write_png_and_pdf(draw_panel(each, kind), folder, stem)
