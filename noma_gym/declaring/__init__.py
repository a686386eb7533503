"""The terms in which fields and tasks are declared. Nothing here loads numba."""

from noma_gym.declaring.fields import (
    Check,
    Declaration,
    FileForm,
    Needs,
    added_group,
    group,
    increasing,
    number,
    or_none,
    whole,
)
from noma_gym.declaring.layout import SNR_SCALE_DB, Layout, ledger_sizes
from noma_gym.declaring.task import Metric, Task
