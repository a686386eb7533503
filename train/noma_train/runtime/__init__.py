"""The process around an experiment: its output, its workers and its versions."""

from typing import TYPE_CHECKING

from noma_gym.support import lazy_face

if TYPE_CHECKING:
    from noma_train.runtime.output import (
        Advance,
        csv_text,
        figure,
        json_text,
        png_bytes,
        printable,
        progress_bar,
        stderr,
        stdout,
        table_text,
    )
    from noma_train.runtime.provenance import versions
    from noma_train.runtime.workers import count_workers, outcomes_in_processes
else:
    __getattr__, __dir__ = lazy_face(__name__)
