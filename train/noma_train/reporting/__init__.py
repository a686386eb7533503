"""Results as tables, figures and a report. Nothing here plays an episode or computes a score."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_names
from noma_train.reporting.folder import FILE_NAMES, write_files
from noma_train.reporting.markup import latex_table, markdown_table, markdown_text, notebook_html
from noma_train.reporting.quantities import Quantity, own_quantities, quantities, quantities_of
from noma_train.reporting.tables import (
    Row,
    agent_label,
    agent_styles,
    describe,
    estimate,
    flat_rows,
    score_columns,
    score_rows,
    summary_text,
)

if TYPE_CHECKING:
    from noma_train.reporting.gap_axis import scale_for_gaps
    from noma_train.reporting.plots import draw
    from noma_train.reporting.report import sweep_report_html
else:
    __getattr__, __dir__ = lazy_names(
        __name__, gap_axis="scale_for_gaps", plots="draw", report="sweep_report_html"
    )
