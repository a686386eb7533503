"""One flag for each scenario field, for the commands that take a scenario."""

import os
from pathlib import Path
from typing import Any, TypeAlias

from noma_gym import SCENARIOS, InputError
from noma_gym.scenario import DECLARATIONS, read_value
from noma_train.cli.options import Flag, parse_value
from noma_train.cli.printing import say
from noma_train.cli.trace_options import READING_OPTIONS, TRACE_FILES, load_with_flags

SCENARIO_HELP = f"A TOML scenario file, or one of: {', '.join(SCENARIOS)}."

Fields: TypeAlias = dict[str, Any]  # by name; `Scenario` checks their types


def _field_flag(name: str) -> Flag:
    field = DECLARATIONS[name]
    return Flag(
        str,
        field.description.replace("[", "\\["),
        read=lambda typed: read_value(name, parse_value(typed), Path()),
        metavar="VALUE",
        rich_help_panel=f"Scenario: {field.group.lower()}",
    )


FIELD_FLAGS = {name: _field_flag(name) for name in DECLARATIONS if name != "trace"}
FIELD_FLAGS |= {"trace": TRACE_FILES, **READING_OPTIONS}
SCENARIO_FLAGS = {"scenario": Flag(str, SCENARIO_HELP, metavar="NAME|FILE"), **FIELD_FLAGS}


def with_trace(given: Fields) -> Fields:
    """`given` with the trace itself, in place of its files and the flags for reading them."""
    fields = dict(given)
    reading = {name: fields.pop(name) for name in READING_OPTIONS if name in fields}
    if "trace" in fields:
        fields["trace"] = load_with_flags(fields["trace"], **reading)
        for note in fields["trace"].notes:
            say(f"Note: {note}")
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
