"""The flags that say how to read a trace. Each matches a keyword of `load_trace`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from noma_gym.support import InputError
from noma_gym.traces import Trace, load_trace


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading a trace")


ColumnOption = Annotated[
    list[str] | None,
    _option("--column", "NAME", "Column or vector of values. Repeat it, or use 'ue*'."),
]
UserOption = Annotated[
    str | None, _option("--user", "NAME", "Column that names each row's user, or 'none'.")
]
TimeOption = Annotated[
    str | None, _option("--time", "NAME", "Column of times, or 'none' to use row order.")
]
UnitOption = Annotated[str | None, _option("--unit", "UNIT", "dB, linear or CQI.")]
TimeUnitOption = Annotated[
    str | None, _option("--time-unit", "UNIT", "Of numeric times: ns, us, ms, s, min, h or d.")
]
TimeFormatOption = Annotated[
    str | None, _option("--time-format", "FORMAT", "Of dates, such as '%d/%m/%Y %H:%M:%S'.")
]
ZerosOption = Annotated[
    str | None, _option("--zeros", "MEANING", "Whether an exact 0 is 'missing' or 'measured'.")
]
AlignOption = Annotated[
    str | None, _option("--align", "HOW", "Line users up on 'time', or on each one's 'start'.")
]
OffsetOption = Annotated[
    float | None, _option("--offset-db", "DB", "For channel gains: transmit power over noise.")
]
TraceFiles = Annotated[
    list[str] | None, _option("--trace", "FILE...", "SNR logs to take the channel from.")
]
READING_OPTIONS = {
    "column": ColumnOption,
    "user": UserOption,
    "time": TimeOption,
    "unit": UnitOption,
    "time_unit": TimeUnitOption,
    "time_format": TimeFormatOption,
    "zeros": ZerosOption,
    "align": AlignOption,
    "offset_db": OffsetOption,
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
