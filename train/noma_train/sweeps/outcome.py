"""The result of a sweep, and its files, which docs/sweeps.md describes."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from noma_gym import InputError
from noma_gym.support import write_atomically
from noma_train import reporting
from noma_train.comparison import Comparison
from noma_train.reporting import Quantity, Row
from noma_train.runtime import (
    DAMAGE,
    csv_text,
    figure_names,
    json_text,
    printable,
    read_json,
    stored_json,
    table_text,
    write_png_and_pdf,
)
from noma_train.sweeps.gains import base_of, paired_gains
from noma_train.sweeps.jobs import FORMAT_VERSION
from noma_train.sweeps.kinds import axes_of, known_kinds, usual_kinds
from noma_train.sweeps.panels import Panel, panels
from noma_train.sweeps.points import Point, Value, check_by, folder_name, is_field, value_text
from noma_train.sweeps.tables import text_rows

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

SUMMARY, _TABLE, _LATEX, _REPORT = "sweep.json", "sweep.csv", "sweep.tex", "sweep.html"
# What a folder holds whose summary lists no figures.
_USUAL_FIGURES = re.compile(r"(score|throughput)(-.+=.+)?\.(png|pdf)")


@dataclass(frozen=True, repr=False)
class Sweep:
    """Agents on several scenarios, as `sweep` returns them. `print` it for the table.

    Attributes:
        comparisons: One for each point, by a name such as "tight" or "default, n_users=10".
        failures: For each job that failed, its error and the lines of your code that raised it.
        n_skipped: The number of stored jobs that were reused.
        points: The scenario and the varied values behind each comparison.
        notes: About the sweep as a whole. Each comparison has its own.
        left_out: Those of the notes that name a scenario which was not played.
        by: The varied field, or "scenario", whose values share a figure.
        unlisted: The agents that played only because they are references.
        description: The scenarios and their tasks, in words.
    """

    comparisons: dict[str, Comparison]
    failures: dict[str, str]
    n_skipped: int
    points: tuple[Point, ...] = ()
    notes: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    by: str | None = None
    unlisted: tuple[str, ...] = ()
    description: str = ""

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> "Sweep":
        """The results that the last sweep left in `folder`. Nothing is played.

        Args:
            folder: The `out` of that sweep.

        Returns:
            The same `Sweep`, but for `n_skipped`.
        """
        path = Path(folder) / SUMMARY
        if not path.is_file():
            raise InputError(f"there is no sweep in {folder}, since it has no {SUMMARY}")
        with stored_json(path, FORMAT_VERSION, "run the sweep again") as stored:
            points = {point.name: point for point in map(_point_of, stored["rows"])}
            loaded = cls(
                {name: Comparison.load(Path(folder, folder_name(name))) for name in points},
                dict(stored["failures"]),
                0,
                tuple(points.values()),
                tuple(stored.get("sweep_notes", stored["left_out"])),
                tuple(stored["left_out"]),
                stored.get("by"),
                tuple(stored.get("unlisted", ())),
                stored.get("description", ""),
            )
            str(loaded)  # whatever else is wrong fails here, not in the user's code
        return loaded

    @property
    def by_point(self) -> list[tuple[Point, Comparison]]:
        """Each comparison with its point, which has `scenario` and the varied `values`."""
        points = {point.name: point for point in self.points}
        return [
            (points.get(name, Point(name, {})), each) for name, each in self.comparisons.items()
        ]

    @property
    def rows(self) -> list[Row]:
        """Each comparison's rows, with its scenario, varied values, task, optimum and any gain."""
        return [row for _, rows in self._rows_by_point() for row in rows]

    @functools.cached_property
    def _gains(self) -> dict[tuple[str, str], Row]:
        base = base_of(self.points, self.by)
        return paired_gains(self.by_point, *base) if base else {}

    def _rows_by_point(self, *, flat: bool = False) -> list[tuple[Point, list[Row]]]:
        def rows_at(point: Point, comparison: Comparison) -> list[Row]:
            place = {"scenario": point.scenario, **point.values, "task": comparison.task.env_id}
            return [
                place | _optimum(comparison) | row | self._gains.get((point.name, row["agent"]), {})
                for row in (reporting.flat_rows(comparison) if flat else comparison.rows)
            ]

        return [(point, rows_at(point, each)) for point, each in self.by_point]

    def _flat_rows(self) -> list[Row]:
        """The notes travel with the figures."""
        return [
            row
            | {"scenario": point.scenario, "notes": " ".join([*self.notes, row["notes"]]).strip()}
            for point, rows in self._rows_by_point(flat=True)
            for row in rows
        ]

    @property
    def all_notes(self) -> list[str]:
        """Each note stands once. One that does not hold at every point names its points."""
        places: dict[str, list[str]] = {}
        for name, comparison in self.comparisons.items():
            for note in dict.fromkeys(comparison.all_notes):
                places.setdefault(note, []).append(name)
        lines = (
            note if len(names) == len(self.comparisons) else f"{'; '.join(names)}: {note}"
            for note, names in places.items()
        )
        return [*self.notes, *lines, *self._failure_notes()]

    def _failure_notes(self) -> list[str]:
        """Of each traceback, only the innermost place fits in a line."""
        notes = []
        for name, reason in self.failures.items():
            message, *rest = map(str.strip, reason.splitlines())
            places = [f"({line})" for line in rest if line.startswith("File ")]
            notes.append(" ".join([f"Job {name} failed: {message}", *places[-1:]]))
        return notes

    def to_dict(self) -> Row:
        """The rows, notes and failures as plain data, as in sweep.json."""
        return {
            "format_version": FORMAT_VERSION,
            "description": self.description,
            "rows": self.rows,
            "notes": {name: each.all_notes for name, each in self.comparisons.items()},
            "sweep_notes": self.notes,
            "left_out": self.left_out,
            "failures": self.failures,
            "by": self.by,
            "unlisted": self.unlisted,
        }

    def to_frame(self) -> "pandas.DataFrame":
        """One row for each agent at each point, with the columns of sweep.csv."""
        import pandas

        return pandas.DataFrame(self._flat_rows())

    def plot(
        self,
        kind: str | None = None,
        by: str | None = None,
        *,
        hide_reference: bool = False,
        **where: Value,
    ) -> "Figure":
        """A matplotlib figure with a curve for each agent, against the first varied field.

        Args:
            kind: "score", "gap", "throughput", "gain", "capacity", or a result's key, such as
                "jain_rates". "value" is the utility less the penalty, beside its optimum. Two
                kinds joined as in "throughput-vs-power" draw one against the other. The default
                is the score or, where there is no bound, the mean return.
            by: A varied field, or "scenario", whose values each get their own curves.
            hide_reference: Leave out a reference that is not among the agents that you listed.
            **where: Picks one panel, if a second field is varied or there are several scenarios,
                as in `plot("score", n_users=5)` or `plot("score", scenario="tight")`.

        Returns:
            A figure of one panel, as wide as a column of a journal.
        """
        from noma_train.sweeps.curves import draw_panel

        if not self.comparisons:
            raise InputError("this sweep has no results to plot; its failures say why")
        check_by(by, [point for point, _ in self.by_point])
        shown = self if by in (None, self.by) else dataclasses.replace(self, by=by)
        known = shown._quantities()
        kind = usual_kinds(known)[0] if kind is None else kind
        wanted = {name: value_text(value) for name, value in where.items()}
        by_point = shown._rows_by_point()
        if shown.by in wanted:  # it picks curves, and not a panel
            setting = f"{shown.by}={wanted.pop(shown.by)}"
            by_point = [(point, rows) for point, rows in by_point if point.is_at(setting)]
        found = panels(by_point, shown.by, *axes_of(kind, known))
        if not found:
            raise InputError(f"this sweep has no {kind} at {where}; check the value")
        chosen = [each for each in found if wanted.items() <= each.where.items()]
        if len(chosen) != 1:
            choices = "; ".join(each.name for each in found if each.where)
            raise InputError(
                f"a figure shows one panel of the sweep; pick one of: {choices}; or put them "
                f"together with by={next(iter(found[0].where))!r}"
                if choices
                else f"this sweep has one panel; drop {', '.join(where)}"
            )
        return draw_panel(chosen[0], self._styles(hide_reference))

    def _quantities(self) -> dict[str, Quantity]:
        contents = map(reporting.contents_of, self.comparisons.values())
        return known_kinds(contents, self.points, self.by)

    def _styles(self, hide_reference: bool) -> dict[str, int]:
        styles = reporting.agent_styles(*self.comparisons.values())
        return {a: n for a, n in styles.items() if not (hide_reference and a in self.unlisted)}

    def _text_rows(self, *, in_full: bool) -> list[dict[str, str]]:
        return text_rows(self._rows_by_point(), [*self.comparisons.values()], in_full=in_full)

    @property
    def _heading(self) -> str:
        has_score = any(each.optima is not None for each in self.comparisons.values())
        meaning = " A score is a fraction of the optimum at its point." * has_score
        return f"{self.description}{meaning}".strip()

    def __str__(self) -> str:
        if self.by or any(point.values for point, _ in self.by_point):
            rows, notes = self._text_rows(in_full=False), self.all_notes
            parts = [printable(self._heading), table_text(rows)] if rows else []
        else:
            parts = [f"== {name} ==\n{each}" for name, each in self.comparisons.items()]
            notes = [*self.notes, *self._failure_notes()]
        return "\n\n".join(parts) + "".join(f"\nNote: {printable(note)}" for note in notes)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        rows = self._text_rows(in_full=False)
        return reporting.notebook_html(self._heading, rows, self.all_notes)


def _point_of(row: Row) -> Point:
    varied = itertools.takewhile(is_field, list(row)[1:])
    return Point(row["scenario"], {field: row[field] for field in varied})


def _optimum(comparison: Comparison) -> dict[str, float]:
    """It bounds a row's `value`. In the unit of the utility and, if that is a rate, in Mbit/s."""
    if comparison.optima is None:
        return {}
    mean = float(comparison.optima.mean())
    if comparison.task.utility_unit != "bps/Hz":
        return {"optimum": mean}
    mbit_s = mean * (comparison.bandwidth_hz or float("nan")) / 1e6
    return {"optimum": mean, "optimum_bps_hz": mean, "optimum_mbit_s": mbit_s}


def write_sweep(result: Sweep, folder: Path, kinds: Sequence[str], hide_reference: bool) -> None:
    """An earlier sweep's files go first, since they would pass for this one's."""
    for path in (*_earlier_figures(folder), folder / _LATEX, folder / _REPORT):
        path.unlink(missing_ok=True)
    figures = _figures_by_stem(result, kinds) if len(result.comparisons) > 1 else {}
    names = [name for stem in figures for name in figure_names(stem)]
    write_atomically(folder / SUMMARY, json_text(result.to_dict() | {"figures": names}))
    write_atomically(folder / _TABLE, csv_text(result._flat_rows()))
    if result.comparisons:
        comments = [result._heading, *(f"Note: {note}" for note in result.all_notes)]
        rows = result._text_rows(in_full=True)
        n_labels = list(rows[0]).index(reporting.AGENT_HEADING) + 1
        write_atomically(folder / _LATEX, reporting.latex_table(rows, comments, n_labels))
        _write_figures(result, folder, figures, result._styles(hide_reference))


def _figures_by_stem(result: Sweep, kinds: Sequence[str]) -> dict[str, Panel]:
    known, figures = result._quantities(), dict[str, Panel]()
    for kind in dict.fromkeys([*usual_kinds(known), *kinds]):
        with suppress(InputError):  # the points that have it may have failed
            for each in panels(result._rows_by_point(), result.by, *axes_of(kind, known)):
                stem = "-".join(map(folder_name, filter(None, [kind, each.name])))
                while stem.lower() in map(str.lower, figures):  # metrics can have any names
                    stem += "_"
                figures[stem] = each
    return figures


def _earlier_figures(folder: Path) -> list[Path]:
    images = [path for path in folder.iterdir() if path.suffix in (".png", ".pdf")]
    with suppress(OSError, *DAMAGE):
        listed = read_json(folder / SUMMARY)["figures"]
        return [path for path in images if path.name in listed]
    return [path for path in images if _USUAL_FIGURES.fullmatch(path.name)]


def _write_figures(
    result: Sweep, folder: Path, figures: dict[str, Panel], styles: dict[str, int]
) -> None:
    """With the report that shows them."""
    from noma_train.sweeps.curves import draw_panel

    images = {
        stem: write_png_and_pdf(draw_panel(each, styles), folder, stem)
        for stem, each in figures.items()
    }
    points = {folder_name(name): each for name, each in result.comparisons.items()}
    rows = result._text_rows(in_full=True)
    page = reporting.sweep_report_html(result._heading, result.all_notes, rows, images, points)
    write_atomically(folder / _REPORT, page)
