"""Results as tables, figures and a report. Nothing here plays an episode or computes a score."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_names
from noma_train.reporting.markup import (
    html_table,
    latex_table,
    markdown_table,
    markdown_text,
    notebook_html,
)
from noma_train.reporting.quantities import (
    Quantity,
    own_quantities,
    quantities,
    quantities_of,
)
from noma_train.reporting.readable import Row, agent_styles
from noma_train.reporting.tables import (
    agent_label,
    describe,
    estimate,
    flat_rows,
    score_rows,
    summary_text,
    throughput_column,
)

if TYPE_CHECKING:
    from noma_train.reporting.folder import FILE_NAMES, write_files
    from noma_train.reporting.gap_axis import GAP_LABEL, gap_percent, scale_for_gaps
    from noma_train.reporting.plots import draw
    from noma_train.reporting.report import sweep_report_html
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        folder="FILE_NAMES write_files",
        gap_axis="GAP_LABEL gap_percent scale_for_gaps",
        plots="draw",
        report="sweep_report_html",
    )
