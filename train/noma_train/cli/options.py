"""Flags that several commands share."""

import tomllib
import warnings
from pathlib import Path
from typing import Annotated

import typer

from noma_gym.support import InputError


def _steps(text: object) -> object:
    """Accepts 3e6. The trainer says what is wrong with anything else."""
    return parse_value(str(text))


JsonFlag = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
OverwriteFlag = Annotated[bool, typer.Option("--overwrite", help="Replace what is at --out.")]
OutFolder = Annotated[Path | None, typer.Option("--out", metavar="FOLDER", help="Save files here.")]
Episodes = Annotated[
    int | None,
    typer.Option(help="Held-out episodes to score on: 100, or 1,000 of at most 100 slots."),
]
Steps = Annotated[
    int, typer.Option(parser=_steps, metavar="N", help="Training steps, such as 3e6.")
]
Seed = Annotated[int, typer.Option(help="Training seed.")]
TrainingSeeds = Annotated[int, typer.Option(help="Training seeds for each learner.")]
Workers = Annotated[int | None, typer.Option(help="Processes; default one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
]
OverwriteJobs = Annotated[
    bool, typer.Option("--overwrite", help="Redo stored jobs that have other settings.")
]
Hyperparameters = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A hyperparameter, such as gamma=0.9."),
]
FirstSeed = Annotated[
    int | None, typer.Option(help="Replace the fixed evaluation seeds, say for tuning.")
]
Reference = Annotated[
    str | None,
    typer.Option(help="Differences are measured from this agent. Default: the task's own."),
]


def parse_value(text: str) -> object:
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


def parse_assignments(flag: str, assignments: list[str] | None) -> dict[str, object]:
    """Repeated NAME=VALUE flags as keywords."""
    keywords = {}
    for assignment in assignments or []:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {assignment!r}")
        name = name.strip().replace("-", "_")
        if name in keywords:
            warnings.warn(
                f"{flag} {name} was given more than once, and only the last one counts",
                stacklevel=2,
            )
        keywords[name] = parse_value(text.strip())
    return keywords
