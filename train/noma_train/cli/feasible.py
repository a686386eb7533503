"""`noma-gym feasible`: whether share demands can be met, and which shares can."""

from pathlib import Path

import numpy as np
import typer

from noma_gym import SCENARIOS, InfeasibleDemands, InputError, Scenario, check_feasibility
from noma_gym.fairness import (
    SHARE_TOLERANCE,
    feasible_region,
    format_inequality,
    format_sum,
    membership_matrix,
)
from noma_gym.scenario import FIELD_NAMES, as_scenario, read_fields, resolve_fields, with_changes
from noma_gym.tasks import task_of
from noma_train import paper
from noma_train.cli.options import PLOT_FLAGS, with_flags
from noma_train.cli.printing import mention_plot
from noma_train.cli.scenario_options import SCENARIO_FLAGS, Fields, with_trace
from noma_train.reporting import Row
from noma_train.runtime import check_figure_file, format_set, json_text, stdout, write_figure

_MAX_LINES = 40
_DRAWN_USERS = (2, 3)
_REPORTED_FIELDS = ("n_users", "virtual_users", "min_share", "max_share", "horizon")


@with_flags(**SCENARIO_FLAGS, **PLOT_FLAGS)
def feasible(
    as_json: bool,
    overwrite: bool,
    scenario: str | None = None,
    out: Path | None = None,
    **fields: object,
) -> None:
    """Say whether the share demands can be met, with a proof, and list the feasible region.

    With 2 or 3 users, --out draws the region. Try: noma-gym feasible --min-share 0.6,0.7,0.5
    """
    resolved, accepted = _resolved_fields(scenario, with_trace(fields))
    if "min_share" in (task := task_of(resolved)).refused:
        raise InputError(f"{task.env_id} has no shares to check; choose another scenario")
    if not task.serves_sets:
        raise InputError(f"the shares of {task.env_id} are priced, and cannot be checked")
    if out:
        check_figure_file(out, overwrite=overwrite)
        if resolved["n_users"] not in _DRAWN_USERS:
            raise InputError(f"--out draws 2 or 3 users, not {resolved['n_users']}; set --n-users")
    report = _report(resolved, accepted)
    if out:
        _draw(report, out, overwrite)
    if as_json:
        typer.echo(json_text(report), nl=False)
    else:
        for line in (*_verdict_lines(report), "", *_region_lines(report)):
            stdout.print(line, soft_wrap=True)
    mention_plot(out, offer=resolved["n_users"] in _DRAWN_USERS and not as_json)


def _resolved_fields(base: str | None, changes: Fields) -> tuple[Fields, bool]:
    """Every field, and whether they make a `Scenario`, which infeasible demands do not."""
    try:
        return dict(vars(as_scenario(base, **changes))), True
    except InfeasibleDemands:
        defaults = {name: getattr(Scenario, name) for name in FIELD_NAMES}
        given = {} if base is None else SCENARIOS[base] if base in SCENARIOS else read_fields(base)
        return resolve_fields(defaults | with_changes(given, changes)), False


def _report(resolved: Fields, accepted: bool) -> Row:
    sets, n_users = resolved["virtual_users"], resolved["n_users"]
    verdict = check_feasibility(sets, resolved["min_share"], resolved["max_share"])
    report = {
        **{name: resolved[name] for name in _REPORTED_FIELDS},
        "feasible": verdict.feasible,
        "fits_horizon": accepted if verdict else None,
        "reason": verdict.reason or None,
        "violated": verdict.inequality and dict(zip("ab", verdict.inequality, strict=True)),
        "time_shares": verdict.time_shares,
        "shares": verdict.time_shares @ membership_matrix(sets, n_users) if verdict else None,
    }
    try:
        region = feasible_region(sets, n_users)
    except InputError as too_large:  # the verdict stands without it
        return report | {"region": None, "region_refused": str(too_large)}
    listed = {**region._asdict(), "inequalities": region.lines()}
    return report | {"region": listed, "region_refused": None}


def _verdict_lines(report: Row) -> list[str]:
    if not report["feasible"]:
        lines = [f"Infeasible: {report['reason']}."]
        if broken := report["violated"]:
            lines.append(f"Violated: {_readable(broken['a'], broken['b'])}")
        return lines
    witness = [
        f"{share:.6f}  {format_set(group)}"
        for group, share in zip(report["virtual_users"], report["time_shares"], strict=True)
        if share > SHARE_TOLERANCE
    ]
    horizon = f"a horizon of {report['horizon']:,}"
    return [
        "Feasible. These time shares of the virtual users meet every demand:",
        *_listed(witness),
        f"A plan of whole slots fits {horizon}."
        if report["fits_horizon"]
        else f"But no plan of whole slots fits {horizon}; change --horizon, or relax the shares.",
    ]


def _readable(weights: np.ndarray, bound: float) -> str:
    """A lower bound reads as one: w0 + w1 >= 1, not -w0 - w1 <= -1."""
    if bound < -SHARE_TOLERANCE:
        return f"{format_sum(-weights)} >= {-bound:.9g}"
    return format_inequality(weights, bound)


def _region_lines(report: Row) -> list[str]:
    if report["region"] is None:
        return [f"The feasible region is not listed: {report['region_refused']}."]
    heading = "The feasible region, where wi is the share of user i:"
    return [heading, *_listed(report["region"]["inequalities"])]


def _listed(lines: list[str]) -> list[str]:
    if len(lines) > _MAX_LINES:
        lines = [*lines[:_MAX_LINES], f"and {len(lines) - _MAX_LINES:,} more, which --json lists"]
    return [f"  {line}" for line in lines]


def _draw(report: Row, out: Path, overwrite: bool) -> None:
    if report["feasible"]:
        marks = {"min_share": report["min_share"], "shares that meet the demands": report["shares"]}
    else:  # in three dimensions the eye cannot tell inside from outside
        marks = {"min_share; the demands are infeasible": report["min_share"]}
    drawing = paper.draw_region(report["virtual_users"], report["n_users"], marks)
    write_figure(drawing, out, overwrite=overwrite)
