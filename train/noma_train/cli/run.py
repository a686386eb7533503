"""`noma-gym run`: one agent on one episode, however long."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from noma_gym.scenario import as_scenario
from noma_gym.support import InputError, checks, refuse_existing, slots_counted, write_atomically
from noma_gym.tasks import task_of
from noma_train.cli.options import JsonFlag, parse_assignments
from noma_train.cli.scenario_options import Fields, ScenarioOption, with_field_flags
from noma_train.reporting import Row, own_quantities
from noma_train.runtime import (
    Advance,
    check_new_file,
    figure,
    json_text,
    printable,
    progress_bar,
    stderr,
    table_text,
)

if TYPE_CHECKING:
    from noma_agents import Episode
    from noma_train.comparison import Player

_AGENT_HELP = (
    "A name such as tbs or 'tbs(gain=20)', a run folder, an SB3 .zip (a pickle: trusted ones only) "
    "or module:name."
)
_WATCH_SLOTS = 1000


@with_field_flags
def run(
    agent: Annotated[str, typer.Argument(help=_AGENT_HELP)] = "tbs",
    scenario: ScenarioOption = None,
    seed: Annotated[int, typer.Option(help="The episode of env.reset(seed=SEED).")] = 0,
    options: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="An option of a classical scheduler."),
    ] = None,
    model: Annotated[str, typer.Option(help="A run folder plays its best or last model.")] = "best",
    with_score: Annotated[
        bool, typer.Option("--score/--no-score", help="Solve the optimum, which takes longest.")
    ] = True,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Save a row for each slot and user.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the log.")] = False,
    as_json: JsonFlag = False,
    *,
    fields: Fields,
) -> None:
    """Play one episode with any agent, and show each user's share."""
    from noma_agents import make_agent
    from noma_train.cli.rehearsal import compiling_for
    from noma_train.comparison import Player, parse_scheduler, single_player

    checks.whole("seed", seed, 0)
    checks.choice("model", model, ("best", "last"))
    if log:
        check_new_file(log, (".csv",), overwrite=overwrite)
    keywords = parse_assignments("--set", options)
    if scheduler := parse_scheduler(agent):
        name, keywords, resolved = (
            scheduler[0],
            scheduler[1] | keywords,
            as_scenario(scenario, **fields),
        )
        player = Player(name, resolved, make_agent(name, resolved, **keywords))
    else:
        player = single_player(agent, scenario, model=model, **fields)
        if keywords:
            raise InputError(f"--set is for classical schedulers, unlike {agent}; drop it")
    with (
        compiling_for(player, keywords, with_score=with_score),
        progress_bar("Playing", player.scenario.horizon, show=True, quiet_s=3) as advance,
    ):
        episode = _play(player, seed, log, overwrite, advance)
    result = {"agent": player.origin, "options": keywords} | _result(
        player, episode, seed, with_score
    )
    typer.echo(json_text(result) if as_json else _summary(result), nl=False)
    if log:
        stderr.print(f"Saved {log}", soft_wrap=True)


def _play(
    player: "Player", seed: int, log: Path | None, overwrite: bool, advance: Advance
) -> "Episode":
    from noma_train.comparison import play_with_log

    if log:
        episode, table = play_with_log(player, seed, advance)
        refuse_existing(log, overwrite=overwrite)  # another command may have made it meanwhile
        write_atomically(log, table.to_csv(index=False, lineterminator="\n"))
        return episode
    if player.scheduler:
        period = max(player.scenario.horizon // 1000, _WATCH_SLOTS)
        return player.simulate(seed, lambda *_: advance(period), period)
    return player.follow(seed, lambda *_: advance(1))


def _result(player: "Player", episode: "Episode", seed: int, with_score: bool) -> Row:
    from noma_gym import score
    from noma_train.comparison import empty_slot_notes, low_penalty_notes, throughput_mbit_s
    from noma_train.protocol import optimum_values, require_within_optimum

    scenario, optimum = player.scenario, float("nan")
    if with_score:
        title = "Solving the optimum, which --no-score skips"
        with (
            progress_bar(title, scenario.horizon, show=True, quiet_s=3) as advance,
            slots_counted(advance),
        ):
            (optimum,) = optimum_values(scenario, [seed])
        require_within_optimum(player.origin, episode.value, optimum, scenario, [seed])
    played = dataclasses.asdict(episode)
    notes = [*scenario.caveats, *empty_slot_notes(scenario, {player.origin: played})]
    if with_score:
        notes += low_penalty_notes(scenario, [seed], np.array([optimum]))
    mbit_s = throughput_mbit_s(played, scenario.task, scenario.bandwidth_hz)
    return {
        "task": scenario.env_id,
        "seed": seed,
        "score": score(episode.value, optimum),
        "optimum": optimum,
        "throughput_mbit_s": mbit_s if scenario.performance is None else None,
        **played,
        "thresholds": getattr(player.scheduler, "thresholds", None),
        "notes": [*notes, *player.notes],
        "scenario": scenario.to_dict(),
    }


def _summary(result: Row) -> str:
    scenario, is_radio = result["scenario"], result["throughput_mbit_s"] is not None
    task = task_of(scenario)
    n_users = task.count_users(scenario)

    def rate(value: float) -> str:
        if not is_radio or figure(value, "") == "n/a":
            return figure(value, ".4f")
        throughput = f", {value * scenario['bandwidth_hz'] / 1e6:.2f} Mbit/s"
        return f"{value:.4f} {task.utility_unit}" + throughput * (task.utility_unit == "bps/Hz")

    bounds = (name for name in ("min_share", "max_share") if name not in task.refused)
    columns = {
        "share": result["shares"],
        **{name[:3]: np.resize(scenario[name], n_users) for name in bounds},  # alike in each cell
        "rate (bps/Hz)": result["user_rates"],
        "last threshold": None if result["thresholds"] is None else np.ravel(result["thresholds"]),
        **{each.heading: result[each.name] for each in task.metrics if each.per_user},
    }
    users = [
        {"user": str(user)}
        | {
            title: f"{values[user]:.4f}"
            for title, values in columns.items()
            if np.shape(values) == (n_users,)
        }
        for user in range(n_users)
    ]
    options = ", ".join(f"{name}={value}" for name, value in result["options"].items())
    agent = f"{result['agent']}({options})" if options else result["agent"]
    part = ", in the trace's evaluation part" if scenario["trace_part"] == "eval" else ""
    slots = f"{scenario['horizon']:,} slots of {task.env_id}"
    lines = [
        f"{printable(agent)} on {slots}, seed {result['seed']}{part}",
        f"Score:     {figure(result['score'], '.4f')}",
        f"Optimum:   {rate(result['optimum'])}",
        f"Utility:   {rate(result['utility'])}",
        f"Violation: {result['violation_slots']:,.10g}",
    ]
    for each in own_quantities(task):
        heading = each.heading[0].upper() + each.heading[1:]
        lines.append(f"{heading}: {figure(result[each.key], each.spec)}")
    notes = [f"Note: {printable(note)}" for note in result["notes"]]
    return "\n".join([*lines, "", table_text(users), *notes, ""])
