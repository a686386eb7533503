"""The process around an experiment: its output and figures, its workers and its versions."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_names
from noma_train.runtime.figure_files import (
    check_figure_file,
    check_new_file,
    figure_names,
    png_bytes,
    write_figure,
    write_png_and_pdf,
)
from noma_train.runtime.folders import given_or_new_folder, reserved
from noma_train.runtime.output import (
    csv_text,
    figure,
    format_set,
    json_text,
    printable,
    stderr,
    stdout,
    table_text,
)
from noma_train.runtime.progress import Advance, progress_bar, slot_progress
from noma_train.runtime.provenance import code_digest, is_users_source, versions
from noma_train.runtime.stored import DAMAGE, Row, read_json, stored_json
from noma_train.runtime.tracebacks import error_text, user_lines
from noma_train.runtime.workers import count_workers, outcomes_in_processes

if TYPE_CHECKING:
    from noma_train.runtime.journal import (
        draw_curve,
        draw_optimum,
        journal_style,
        literal,
        panel,
        series_style,
    )
else:
    __getattr__, __dir__ = lazy_names(
        __name__, journal="draw_curve draw_optimum journal_style literal panel series_style"
    )
