"""`noma-gym run`: one agent on one episode, however long."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from noma_agents import Episode, make_agent
from noma_agents.registry import DEFAULT_SCHEDULER
from noma_gym import score
from noma_gym.scenario import as_scenario
from noma_gym.support import InputError, checks, refuse_existing, slots_counted, write_atomically
from noma_gym.tasks import task_of
from noma_train import comparison
from noma_train.cli.options import Flag, assignments, shared, with_flags
from noma_train.cli.printing import say
from noma_train.cli.rehearsal import compiling_for
from noma_train.cli.scenario_options import SCENARIO_FLAGS, Fields, with_trace
from noma_train.comparison import Player
from noma_train.protocol import optimum_values, require_within_optimum
from noma_train.reporting import Row, own_quantities
from noma_train.runtime import (
    Advance,
    check_new_file,
    figure,
    json_text,
    printable,
    progress_bar,
    table_text,
)

_AGENT_HELP = (
    "A name such as tbs or 'tbs(gain=20)', a run folder, an SB3 .zip (a pickle: trusted ones only) "
    "or module:name."
)
_WATCH_SLOTS = 1000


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
    log: Path | None = None,
    **choices: Any,
) -> None:
    """Play one episode with any agent, and show each user's share."""
    checks.whole("seed", seed, 0)
    if log:
        check_new_file(log, (".csv",), overwrite=overwrite)
    player, keywords = _player(agent, **with_trace(choices))
    with compiling_for(player, keywords, with_score=with_score):
        # The optimum comes first, so that one too large to solve is refused at once.
        optimum = _optimum(player, seed) if with_score else float("nan")
        with progress_bar("Playing", player.scenario.horizon, show=True, quiet_s=3) as advance:
            episode = _play(player, seed, log, overwrite, advance)
    result: Row = {"agent": player.origin, "options": keywords}
    result |= _result(player, episode, seed, optimum)
    typer.echo(json_text(result) if as_json else _summary(result), nl=False)
    if log:
        say(f"Saved {log}")


def _player(
    agent: str,
    model: str,
    scenario: str | None = None,
    options: Fields | None = None,
    **fields: object,
) -> tuple[Player, Fields]:
    """With all the options of a classical scheduler."""
    checks.choice("model", model, ("best", "last"))
    if scheduler := comparison.parse_scheduler(agent):
        name, options = scheduler[0], scheduler[1] | (options or {})
        resolved = as_scenario(scenario, **fields)
        return Player(name, resolved, make_agent(name, resolved, **options)), options
    player = comparison.single_player(agent, scenario, model=model, **fields)
    if options:
        raise InputError(f"--set is for classical schedulers, unlike {agent}; drop it")
    return player, {}


def _play(
    player: Player, seed: int, log: Path | None, overwrite: bool, advance: Advance
) -> Episode:
    if log:
        episode, table = comparison.play_with_log(player, seed, advance)
        refuse_existing(log, overwrite=overwrite)  # another command may have made it meanwhile
        write_atomically(log, table.to_csv(index=False, lineterminator="\n"))
        return episode
    if player.scheduler:
        period = max(player.scenario.horizon // 1000, _WATCH_SLOTS)
        return player.simulate(seed, lambda *_: advance(period), period)
    return player.follow(seed, lambda *_: advance(1))


def _optimum(player: Player, seed: int) -> float:
    title = "Solving the optimum, which --no-score skips"
    with (
        progress_bar(title, player.scenario.horizon, show=True, quiet_s=3) as advance,
        slots_counted(advance),
    ):
        return optimum_values(player.scenario, [seed])[0]


def _result(player: Player, episode: Episode, seed: int, optimum: float) -> Row:
    scenario, with_score = player.scenario, not np.isnan(optimum)
    if with_score:
        require_within_optimum(player.origin, episode.value, optimum, scenario, [seed])
    played = dataclasses.asdict(episode)
    notes = [*scenario.caveats, *comparison.empty_slot_notes(scenario, {player.origin: played})]
    if with_score:
        notes += comparison.low_penalty_notes(scenario, [seed], np.array([optimum]))
    mbit_s = comparison.throughput_mbit_s(played, task_of(scenario), scenario.bandwidth_hz)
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
