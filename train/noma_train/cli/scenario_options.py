"""One flag for each scenario field, spliced into the commands that take a scenario."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from noma_gym import SCENARIOS, InputError
from noma_gym.scenario import DECLARATIONS, read_value
from noma_train.cli.options import parse_value
from noma_train.cli.trace_options import READING_OPTIONS, TraceFiles, load_with_flags
from noma_train.runtime import stderr

SCENARIO_HELP = f"A TOML scenario file, or one of: {', '.join(SCENARIOS)}."
ScenarioOption = Annotated[str | None, typer.Option(metavar="NAME|FILE", help=SCENARIO_HELP)]

Fields: TypeAlias = dict[str, Any]  # by name; `Scenario` checks their types

_PER_FIELD = tuple(name for name in DECLARATIONS if name != "trace")


def _field_option(name: str) -> object:
    field = DECLARATIONS[name]
    text = field.help
    if isinstance(field.default, str | int | float):
        shown = field.default if isinstance(field.default, str) else f"{field.default:g}"
        text = f"{text.removesuffix('.')} ({shown})."
    if field.choices:
        text += f" One of: {', '.join(field.choices)}."
    panel = f"Scenario: {field.group.lower()}"
    option = typer.Option(metavar="VALUE", help=text.replace("[", "\\["), rich_help_panel=panel)
    return Annotated[str | None, option]


def with_field_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's `fields` parameter by flags, and pass it those that were given."""
    flags = {name: _field_option(name) for name in _PER_FIELD}
    flags |= {"trace": TraceFiles, **READING_OPTIONS}

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        given = {name: value for name in flags if (value := arguments.pop(name)) is not None}
        command(fields=_fields(given), **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "fields"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in flags.items()
    ]
    with_flags.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return with_flags


def _fields(given: Fields) -> Fields:
    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    paths = given.pop("trace", None)
    fields = {name: read_value(name, parse_value(text), Path()) for name, text in given.items()}
    if paths:
        fields["trace"] = load_with_flags(paths, **reading)
        for note in fields["trace"].notes:
            stderr.print(f"Note: {note}", soft_wrap=True)
    elif reading:
        flag = f"--{next(iter(reading)).replace('_', '-')}"
        raise InputError(f"{flag} says how to read --trace files; give some, or drop it")
    return fields


def spread_trace_files(arguments: list[str]) -> list[str]:
    """Read `--trace a.csv b.csv`, which is what a shell makes of `--trace *.csv`."""
    spread: list[str] = []
    for argument in arguments:
        is_log = Path(argument).suffix not in ("", ".zip") and os.path.isfile(argument)  # noqa: PTH113
        if is_log and spread[-2:-1] == ["--trace"]:
            spread.append("--trace")
        spread.append(argument)
    return spread
