"""The flags that say how to read a trace. Each matches a keyword of `load_trace`."""

import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer.models import OptionInfo

from noma_gym.support import InputError
from noma_gym.traces import Trace, load_trace


def _option(flag: str, metavar: str, text: str) -> OptionInfo:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading a trace")


_Text = str | None
_Texts = list[str] | None
TraceFiles = Annotated[_Texts, _option("--trace", "FILE...", "SNR logs to take the channel from.")]
READING_OPTIONS = {
    name: Annotated[kind, _option(f"--{name.replace('_', '-')}", metavar, text)]
    for name, kind, metavar, text in [
        ("column", _Texts, "NAME", "Column or vector of values. Repeat it, or use 'ue*'."),
        ("user", _Text, "NAME", "Column that names each row's user, or 'none'."),
        ("time", _Text, "NAME", "Column of times, or 'none' to use row order."),
        ("unit", _Text, "UNIT", "dB, linear or CQI."),
        ("time_unit", _Text, "UNIT", "Of numeric times: ns, us, ms, s, min, h or d."),
        ("time_format", _Text, "FORMAT", "Of dates, such as '%d/%m/%Y %H:%M:%S'."),
        ("zeros", _Text, "MEANING", "Whether an exact 0 is 'missing' or 'measured'."),
        ("align", _Text, "HOW", "Line users up on 'time', or on each one's 'start'."),
        ("offset_db", float | None, "DB", "For channel gains: transmit power over noise."),
        ("where", _Texts, "NAME=VALUE", "Rows to read, such as cell=2 or cell=best. Repeatable."),
        ("transpose", bool | None, "", "The file has a row for each user."),
    ]
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**reading` a flag for each reading option."""
    *own, _ = inspect.signature(command).parameters.values()
    own += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in READING_OPTIONS.items()
    ]
    command.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in own}
    return command


def load_with_flags(paths: Iterable[str | Path], **reading: object) -> Trace:
    """`load_trace`, with errors and notes that name flags in place of keywords."""
    try:
        given = {name: value for name, value in reading.items() if value is not None}
        trace = load_trace(paths, **given)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(naming_flags(str(error))) from error
    return replace(trace, notes=tuple(map(naming_flags, trace.notes)))


def naming_flags(message: str) -> str:
    """The reader's message with each keyword, such as `time_unit`, as the flag --time-unit."""
    keyword = f"`({'|'.join(READING_OPTIONS)})`(?: =)?"
    return re.sub(keyword, lambda found: f"--{found[1].replace('_', '-')}", message)
