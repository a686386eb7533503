"""Results as tables, figures and a report. Nothing here plays an episode or computes a score."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_names
from noma_train.reporting.folder import FILE_NAMES, write_files
from noma_train.reporting.markup import latex_table, markdown_table, markdown_text, notebook_html
from noma_train.reporting.quantities import (
    Contents,
    Quantity,
    contents_of,
    quantities,
    quantities_of,
)
from noma_train.reporting.tables import (
    AGENT_HEADING,
    Row,
    agent_label,
    agent_styles,
    describe,
    estimate,
    flat_rows,
    paper_columns,
    score_rows,
    summary_text,
    terminal_columns,
)

if TYPE_CHECKING:
    from noma_train.reporting.log_axes import scale_for_gaps, scale_for_outages
    from noma_train.reporting.plots import draw
    from noma_train.reporting.report import sweep_report_html
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        log_axes="scale_for_gaps scale_for_outages",
        plots="draw",
        report="sweep_report_html",
    )
