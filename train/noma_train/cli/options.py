"""Flags that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from noma_gym.errors import InputError

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
OverwriteFlag = Annotated[bool, typer.Option("--overwrite", help="Replace what is at --out.")]
OutFolder = Annotated[Path | None, typer.Option("--out", metavar="FOLDER", help="Save files here.")]
Episodes = Annotated[int, typer.Option(help="Held-out episodes to score on.")]


def parse_value(text: str) -> Any:
    """A value as people type it: 5, 5e6, true, 0.1,0.2, [[0],[0,1]] or bare text."""
    for written in (text, f"[{text}]", text.lower()):
        try:
            return tomllib.loads(f"value = {written}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    try:
        numbers = [float(part) for part in text.split(",")]  # TOML refuses .5 and 1.
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


def parse_assignments(flag: str, assignments: list[str] | None) -> dict[str, Any]:
    """Repeated NAME=VALUE flags as keywords."""
    keywords = {}
    for assignment in assignments or []:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {assignment!r}")
        keywords[name.strip().replace("-", "_")] = parse_value(text.strip())
    return keywords
