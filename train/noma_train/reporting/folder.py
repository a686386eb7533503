"""The tables, figures and report in a comparison's folder."""

from pathlib import Path

from noma_gym.support import write_atomically
from noma_train.reporting.markup import latex_table
from noma_train.reporting.tables import describe, flat_rows, score_rows
from noma_train.results import Results
from noma_train.runtime import csv_text, figure_names, write_png_and_pdf

_CSV, _LATEX, _REPORT = "results.csv", "results.tex", "report.html"
_STEM_BY_KIND = {
    "gap": "comparison",
    "mean_return": "comparison",
    "violations": "violations",
    "user-rates": "user-rates",
    "learning": "learning",
    "thresholds": "thresholds",
}
FILE_NAMES = (
    _CSV,
    _LATEX,
    _REPORT,
    *(name for stem in dict.fromkeys(_STEM_BY_KIND.values()) for name in figure_names(stem)),
)


def write_files(comparison: Results, folder: Path) -> None:
    from noma_train.reporting.plots import draw, kinds_of
    from noma_train.reporting.report import report_html

    comments = [describe(comparison), *(f"Note: {note}" for note in comparison.all_notes)]
    write_atomically(folder / _CSV, csv_text(flat_rows(comparison)))
    write_atomically(folder / _LATEX, latex_table(score_rows(comparison), comments))
    images = {
        kind: write_png_and_pdf(draw(comparison, kind), folder, _STEM_BY_KIND[kind])
        for kind in kinds_of(comparison)
    }
    write_atomically(folder / _REPORT, report_html(comparison, images))
