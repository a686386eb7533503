"""`noma-gym sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import noma_train
from noma_gym import SUITE, InputError
from noma_gym.scenario import read_value
from noma_train.cli.options import JOB_FLAGS, Flag, parse_value, shared, with_flags
from noma_train.cli.printing import report_failures, say
from noma_train.cli.scenario_options import FIELD_FLAGS, SCENARIO_HELP, with_trace
from noma_train.runtime import json_text

_AGENTS_HELP = (
    "All that compare takes, and learners to train, such as ppo, 'fast=ppo(gamma=0.9)', or a "
    "training function or SB3 subclass as module:name."
)
_SCENARIOS_HELP = f"{SCENARIO_HELP} Repeat it, or say 'all' for the suite."
_VARY_HELP = (
    "A scenario field and its values, such as edge_snr_db=0,10,20 or problem.price=0,2. Give it "
    "once or twice; the first is the horizontal axis of the figures."
)
_BY_HELP = (
    "Draw this varied field's values as curves in one figure, and give the gain over the first. "
    "max_active draws NOMA against OMA."
)
_PLOT_HELP = (
    "Draw this result too, such as gap, value or jain_rates, or one against another, such as "
    "throughput-vs-jain_rates. Repeat it for more."
)


def _varied(assignments: list[str]) -> dict[str, list[object]]:
    varied = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        name = name.replace("-", "_")
        if not (equals and text) or name in varied:
            raise InputError(
                f"--vary takes each field once, as in edge_snr_db=0,10,20, unlike {assignment!r}"
            )
        values = (
            parse_value(f"[{text}]")
            if "[" in text
            else [*map(parse_value, map(str.strip, text.split(",")))]
        )
        if not isinstance(values, list):
            raise InputError(f"cannot read --vary {assignment}; write lists as in [1,2],[3,4]")
        varied[name] = [read_value(name, value, Path()) for value in values]
    return varied


def _with_suite(scenarios: list[str]) -> list[str]:
    return [name for each in scenarios for name in (SUITE if each == "all" else [each])]


@with_flags(
    scenarios=Flag(list[str], _SCENARIOS_HELP, "--scenario", metavar="NAME|FILE", read=_with_suite),
    vary=Flag(list[str], _VARY_HELP, metavar="FIELD=A,B,...", read=_varied),
    by=Flag(str, _BY_HELP, metavar="FIELD", read=lambda field: field.replace("-", "_")),
    plot=Flag(list[str], _PLOT_HELP, metavar="RESULT"),
    hide_reference=Flag(bool, "Leave a reference that you did not list out of the figures."),
    **shared("episodes", "reference", "wrapper"),
    out=Flag(Path, "For runs and results.", metavar="FOLDER", default="results/sweep"),
    **JOB_FLAGS,
    **FIELD_FLAGS,
)
def sweep(
    agents: Annotated[list[str], typer.Argument(help=_AGENTS_HELP)],
    out: Path,
    as_json: bool,
    **options: Any,
) -> None:
    """Train and score agents over scenarios or a field's values. A rerun skips finished jobs."""
    result = noma_train.sweep(agents, out=out, **with_trace(options))
    typer.echo(json_text(result.to_dict()).rstrip() if as_json else str(result))
    say(f"\nSaved in {out}; open sweep.html. Finished jobs reused: {result.n_skipped}.")
    report_failures(result.failures)
