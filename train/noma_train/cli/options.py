"""How a command declares its flags, and those that several commands share."""

import functools
import tomllib
import warnings
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from noma_gym.support import InputError
from noma_train.comparison import split_label
from noma_train.training import STEPS

Command: TypeAlias = Callable[..., None]


class Flag:
    """A `typer.Option` of type `kind`. `read` turns what was typed into what the command gets."""

    def __init__(
        self,
        kind: object,
        text: str,
        name: str | None = None,
        *,
        default: object = None,
        read: Callable[[Any], object] = lambda value: value,
        **settings: Any,
    ) -> None:
        self.kind, self.text, self.name, self.settings, self.read = kind, text, name, settings, read
        self.default = bool(default) if kind is bool else default

    def parameter(self, keyword: str) -> Parameter:
        name = self.name or f"--{keyword.replace('_', '-')}"
        kind = Annotated[self.kind, typer.Option(name, help=self.text, **self.settings)]  # type: ignore[name-defined]
        return Parameter(keyword, Parameter.KEYWORD_ONLY, default=self.default, annotation=kind)


def with_flags(**flags: Flag) -> Callable[[Command], Command]:
    """The command gets each flag that has a value, by keyword. So it can pass `**options` on."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_values(**typed: object) -> None:
            values = {keyword: typed.pop(keyword, flag.default) for keyword, flag in flags.items()}
            given = {key: flags[key].read(each) for key, each in values.items() if each is not None}
            command(**typed, **given)

        own = signature(command).parameters.values()
        shown = [each for each in own if each.name not in flags and each.kind != each.VAR_KEYWORD]
        shown += [flag.parameter(keyword) for keyword, flag in flags.items()]
        with_values.__signature__ = Signature(shown)  # type: ignore[attr-defined]
        with_values.__annotations__ = {each.name: each.annotation for each in shown}
        return with_values

    return decorate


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


def assignments(name: str, text: str) -> Flag:
    """A flag that is repeated as NAME=VALUE, and gives a dict."""
    read = functools.partial(_parse_assignments, name)
    return Flag(list[str], text, name, metavar="NAME=VALUE", read=read)


def _parse_assignments(flag: str, typed: list[str]) -> dict[str, object]:
    keywords = {}
    for assignment in typed:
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


def _steps(text: object) -> object:
    """Accepts 3e6. The trainer says what is wrong with anything else."""
    return parse_value(str(text))


def _wrapper(typed: list[str]) -> str | dict[str | None, str]:
    by_label = dict(map(split_label, typed))
    if len(by_label) < len(typed) or (None in by_label and len(by_label) > 1):
        raise InputError(
            "an agent takes one --wrapper; to apply several, name a function that applies them all"
        )
    return by_label.get(None, by_label)


_WRAPPER_HELP = "A Gymnasium wrapper for all agents to play through or, with label=, for that one."
_SHARED = {
    "as_json": Flag(bool, "Print the results as JSON.", "--json"),
    "episodes": Flag(int, "Held-out episodes to score on: 100, or 1,000 of at most 100 slots."),
    "first_seed": Flag(int, "Score on the episodes from this seed on."),
    "hyperparameters": assignments("--set", "A hyperparameter, such as gamma=0.9."),
    "model": Flag(str, "Run folders play their best or last model.", default="best"),
    "out": Flag(Path, "Save files here.", metavar="FOLDER"),
    "overwrite": Flag(bool, "Replace what is at --out."),
    "reference": Flag(str, "Differences are measured from this agent. Default: the task's own."),
    "seed": Flag(int, "Training seed.", default=0),
    "steps": Flag(int, "Training steps, such as 3e6.", default=STEPS, parser=_steps, metavar="N"),
    "validation": Flag(bool, "Score on the validation episodes, as tuning must."),
    "workers": Flag(int, "Processes; by default one for each core."),
    "wrapper": Flag(list[str], _WRAPPER_HELP, metavar="MODULE:NAME", read=_wrapper),
}


def shared(*keywords: str) -> dict[str, Flag]:
    return {keyword: _SHARED[keyword] for keyword in keywords}


JOB_FLAGS = {
    "seeds": Flag(int, "Training seeds for each learner.", default=3),
    **shared("steps", "hyperparameters", "validation", "first_seed", "workers"),
    "scheduler": Flag(str, "Use this Dask scheduler's workers.", metavar="ADDRESS"),
    "overwrite": Flag(bool, "Redo stored jobs that have other settings."),
    **shared("as_json"),
}
PLOT_FLAGS = {
    "out": Flag(Path, "Save a plot, as .png, .pdf or .svg.", metavar="FILE"),
    **shared("overwrite", "as_json"),
}
