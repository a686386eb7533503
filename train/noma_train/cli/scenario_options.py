"""One flag for each scenario field, spliced into the commands that take a scenario."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from noma_gym import SUITE, InputError
from noma_gym.scenario import FIELD_NAMES, read_value
from noma_train.cli.options import parse_value
from noma_train.cli.trace_options import READING_OPTIONS, TraceFiles
from noma_train.runtime import stderr

SCENARIO_HELP = f"A TOML scenario file, or one of the suite: {', '.join(SUITE)}."
ScenarioOption = Annotated[str | None, typer.Option(metavar="NAME|FILE", help=SCENARIO_HELP)]

_FIELD_HELP = {
    "n_users": "Users in the cell (5).",
    "max_active": "Most users in one slot; 1 is OMA (2).",
    "virtual_users": "The sets that can share a slot, such as '[[0],[1],[0,1]]'.",
    "min_share": "One for all users, or a list such as 0.1,0.4,0.3 (1/n).",
    "max_share": "Likewise (1).",
    "horizon": "Slots in an episode (1000).",
    "penalty": "Price of one slot of violation (the largest performance value).",
    "link": "downlink, downlink-paper or uplink.",
    "rate": "shannon or lte.",
    "max_rate": "Cap for each user in bps/Hz, or none (6).",
    "cqi_thresholds_db": "SINR needed for each of the 15 LTE CQIs.",
    "bandwidth_hz": "Bandwidth (10e6).",
    "slot_s": "Slot length (0.001).",
    "placement": "Users uniform in radius or in area.",
    "inner_radius_m": "Nearest user (20).",
    "outer_radius_m": "Cell edge (100).",
    "shadowing_db": "Standard deviation (8).",
    "edge_snr_db": "Mean SNR at the edge, before shadowing (10).",
    "mean_snr_db": "A fixed cell, such as 20,10,0.",
    "mobility": "static or random-walk.",
    "min_speed_m_s": "Slowest step of the walk (1).",
    "max_speed_m_s": "Fastest step of the walk (10).",
    "fading": "rayleigh or none.",
    "doppler_hz": "Correlates the fading over time.",
    "trace_mode": "replay (one sample a slot) or mean (fading on top).",
    "trace_period_s": "Time between samples, if the trace does not say.",
    "trace_part": "all, train or eval.",
    "train_fraction": "Part of a trace kept for training (0.7).",
    "performance": "Bypass the radio: a .npy file, or a sampler as module:name.",
    "max_performance": "Largest value that the sampler returns.",
}
_PER_FIELD = tuple(name for name in FIELD_NAMES if name != "trace")


def _field_option(name: str) -> Any:
    text = _FIELD_HELP[name].replace("[", "\\[")
    option = typer.Option(metavar="VALUE", help=text, rich_help_panel="Scenario fields")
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


def _fields(given: dict[str, Any]) -> dict[str, Any]:
    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    paths = given.pop("trace", None)
    fields = {name: read_value(name, parse_value(text), Path()) for name, text in given.items()}
    if paths:
        fields["trace"] = read_value("trace", {"paths": paths, **reading}, Path())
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
