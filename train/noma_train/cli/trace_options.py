"""The flags that say how to read a trace. Each matches a keyword of `load_trace`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from noma_gym.support import InputError
from noma_gym.traces import Trace, load_trace
from noma_train.cli.options import Flag

_Texts = list[str]
_flag = partial(Flag, rich_help_panel="Reading a trace")
TRACE_FILES = _flag(_Texts, "SNR logs to take the channel from.", metavar="FILE...")
READING_OPTIONS = {
    name: _flag(kind, text, metavar=metavar)
    for name, kind, metavar, text in [
        ("column", _Texts, "NAME", "Column or vector of values. Repeat it, or use 'ue*'."),
        ("user", str, "NAME", "Column that names each row's user, or 'none'."),
        ("time", str, "NAME", "Column of times, or 'none' to use row order."),
        ("unit", str, "UNIT", "dB, linear or CQI."),
        ("time_unit", str, "UNIT", "Of numeric times: ns, us, ms, s, min, h or d."),
        ("time_format", str, "FORMAT", "Of dates, such as '%d/%m/%Y %H:%M:%S'."),
        ("zeros", str, "MEANING", "Whether an exact 0 is 'missing' or 'measured'."),
        ("align", str, "HOW", "Line users up on 'time', or on each one's 'start'."),
        ("offset_db", float, "DB", "For channel gains: transmit power over noise."),
        ("where", _Texts, "NAME=VALUE", "Rows to read, such as cell=2 or cell=best. Repeatable."),
        ("transpose", bool | None, "", "The file has a row for each user."),
        ("thousands", str, "MARK", "Thousands separator: ',', '.' or 'none'."),
    ]
}


def load_with_flags(paths: Iterable[str | Path], **reading: Any) -> Trace:
    """`load_trace`, with errors and notes that name flags in place of keywords."""
    try:
        trace = load_trace(paths, **reading)
    except InputError as error:
        raise InputError(naming_flags(str(error))) from error
    return replace(trace, notes=tuple(map(naming_flags, trace.notes)))


def naming_flags(message: str) -> str:
    """The reader's message with each keyword, such as `time_unit`, as the flag --time-unit."""
    keyword = f"`({'|'.join(READING_OPTIONS)})`(?: =)?"
    return re.sub(keyword, lambda found: f"--{found[1].replace('_', '-')}", message)
