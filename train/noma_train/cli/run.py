"""`noma-gym run`: one agent on one episode, however long."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from noma_agents import Episode, make_agent
from noma_agents.registry import DEFAULT_SCHEDULER
from noma_gym import score
from noma_gym.support import InputError, checks, refuse_existing, write_atomically
from noma_gym.tasks import task_of
from noma_train import comparison
from noma_train.cli.options import Flag, assignments, shared, with_flags
from noma_train.cli.printing import say
from noma_train.cli.scenario_options import SCENARIO_FLAGS, Fields, with_trace
from noma_train.comparison import Player
from noma_train.protocol import optimum_values, require_scorable, require_within_optimum
from noma_train.results import metrics_in, results_of, throughput_mbit_s
from noma_train.runtime import (
    Row,
    check_new_file,
    figure,
    json_text,
    printable,
    slot_progress,
    table_text,
)

_AGENT_HELP = (
    "A name such as tbs or 'tbs(gain=20)', a run folder, an SB3 .zip (a pickle: trusted ones only) "
    "or module:name."
)


@with_flags(
    **SCENARIO_FLAGS,
    seed=Flag(int, "The episode of env.reset(seed=SEED).", default=0),
    options=assignments("--set", "An option of a classical scheduler."),
    **shared("model"),
    with_score=Flag(
        bool, "Solve the optimum, which takes longest.", "--score/--no-score", default=True
    ),
    log=Flag(Path, "Save a row for each slot and user.", metavar="FILE.csv"),
    overwrite=Flag(bool, "Replace the log."),
    **shared("as_json"),
)
def run(
    agent: Annotated[str, typer.Argument(help=_AGENT_HELP)] = DEFAULT_SCHEDULER,
    *,
    seed: int,
    with_score: bool,
    overwrite: bool,
    as_json: bool,
    model: str,
    scenario: str | None = None,
    options: Fields | None = None,
    log: Path | None = None,
    **fields: object,
) -> None:
    """Play one episode with any agent, and show each user's share."""
    checks.whole("seed", seed, 0)
    checks.choice("model", model, ("best", "last"))
    if log:
        check_new_file(log, (".csv",), overwrite=overwrite)
    source, played_on = comparison.one_agent(agent, scenario, with_trace(fields))
    if log:
        comparison.require_loggable(played_on)
    require_scorable(played_on, [seed] if with_score else [])
    if scheduler := comparison.parse_scheduler(agent):
        name, options = scheduler[0], scheduler[1] | (options or {})
        player = Player(name, played_on, make_agent(name, played_on, **options))
    elif options:
        raise InputError(f"--set is for classical schedulers, unlike {agent}; drop it")
    else:
        player = comparison.load_player(source, played_on, model)

    with slot_progress("Solving the optimum, which --no-score skips", played_on.horizon):
        optima = optimum_values(played_on, [seed]) if with_score else None
    with slot_progress("Playing", played_on.horizon):
        if log:
            episode, table = comparison.play_with_log(player, seed)
            refuse_existing(log, overwrite=overwrite)  # another command may have made it meanwhile
            write_atomically(log, table.to_csv(index=False, lineterminator="\n"))
        else:
            (episode,) = player.play([seed])
    result: Row = {"agent": player.origin, "options": options or {}}
    result |= _result(player, episode, seed, optima)
    typer.echo(json_text(result) if as_json else _summary(result, episode), nl=False)
    if log:
        say(f"Saved {log}")


def _result(player: Player, episode: Episode, seed: int, optima: np.ndarray | None) -> Row:
    scenario, played = player.scenario, results_of(episode)
    require_within_optimum(player.origin, episode.value, optima, scenario, [seed])
    notes = comparison.play_notes(scenario, [seed], optima, {player.origin: played})
    mbit_s = throughput_mbit_s(played, task_of(scenario), scenario.bandwidth_hz)
    return {
        "task": scenario.env_id,
        "seed": seed,
        "score": None if optima is None else score(episode.value, optima),
        "optimum": None if optima is None else optima[0],
        "return": episode.value * scenario.horizon / scenario.max_performance,
        "throughput_mbit_s": mbit_s if scenario.performance is None else None,
        **played,
        "thresholds": getattr(player.scheduler, "thresholds", None),
        "notes": [*notes, *player.notes],
        "scenario": scenario.to_dict(),
    }


def _summary(result: Row, episode: Episode) -> str:
    scenario = result["scenario"]
    task = task_of(scenario)
    n_users = task.count_users(scenario)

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
            title: figure(values[user], ".4f")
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
        *(f"{heading}: {text}" for heading, text in _figures(result, episode).items()),
    ]
    notes = [f"Note: {printable(note)}" for note in result["notes"]]
    return "\n".join([*lines, "", table_text(users), *notes, ""])


def _figures(result: Row, episode: Episode) -> dict[str, str]:
    """The optimum bounds the value and no throughput, so only the value stands beside it."""
    task, mbit_s = task_of(result["scenario"]), result["throughput_mbit_s"]
    unit = "" if mbit_s is None else f" {task.utility_unit}".rstrip()
    figures = {"Return": f"{result['return']:.4f}"}
    value = f"{episode.value:.4f}{unit} (the utility less the penalty)"
    if result["optimum"] is not None:
        figures = {"Score": figure(result["score"], ".4f")}
        figures["Optimum"] = f"{result['optimum']:.4f}{unit} (the bound on the value)"
    figures |= {"Value": value, "Utility": f"{episode.utility:.4f}{unit}"}
    if mbit_s is not None and np.isfinite(mbit_s):
        figures["Throughput"] = f"{mbit_s:.2f} Mbit/s"
    figures["Violation"] = f"{episode.violation_slots:,.10g}"
    measured = (name for name, each in results_of(episode).items() if each is not None)
    for metric in (each for each in metrics_in(measured, task) if not each.per_user):
        heading = metric.heading[0].upper() + metric.heading[1:]
        figures[heading] = figure(result[metric.name], metric.spec)
    return figures
