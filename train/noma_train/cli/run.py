"""`noma-gym run`: one classical scheduler on one episode, however long."""

import dataclasses
from typing import Annotated, Any

import typer

from noma_gym import InputError
from noma_gym.scenario import as_scenario
from noma_train.cli.options import JsonFlag, parse_assignments
from noma_train.cli.scenario_options import ScenarioOption, with_field_flags
from noma_train.runtime import figure, json_text, progress_bar, table_text

_QUIET_SLOTS = 10**7  # a shorter run is over before a bar would help


@with_field_flags
def run(
    agent: Annotated[
        str, typer.Argument(help="A classical scheduler, such as tbs or greedy.")
    ] = "tbs",
    scenario: ScenarioOption = None,
    seed: Annotated[int, typer.Option(help="The episode of env.reset(seed=SEED).")] = 0,
    options: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="An option of the scheduler."),
    ] = None,
    with_score: Annotated[
        bool, typer.Option("--score/--no-score", help="Solve the optimum, which takes longest.")
    ] = True,
    as_json: JsonFlag = False,
    *,
    fields: dict[str, Any],
) -> None:
    """Play one episode with a classical scheduler, and show each user's share."""
    from noma_agents import make_agent, simulate
    from noma_gym import score
    from noma_train.comparison import parse_scheduler
    from noma_train.protocol import optimum_values
    from noma_train.training import LEARNERS

    cell = as_scenario(scenario, **fields)
    name, written = parse_scheduler(agent) or (agent, {})
    if name in LEARNERS or "/" in name or ":" in name or name.endswith(".zip"):
        raise InputError(
            f"run takes a classical scheduler, unlike {agent}; learners go through "
            "`noma-gym train`, and models and policies through `noma-gym compare`"
        )
    keywords = written | parse_assignments("--set", options)
    scheduler = make_agent(name, cell, **keywords)
    period = max(cell.horizon // 100, 100_000)
    with progress_bar("Playing", cell.horizon, show=cell.horizon > _QUIET_SLOTS) as advance:
        episode = simulate(scheduler, seed, watch=lambda *_: advance(period), watch_slots=period)
    optimum = optimum_values(cell, [seed])[0] if with_score else float("nan")
    is_radio = cell.performance is None
    result = {
        "agent": name,
        "options": keywords,
        "seed": seed,
        "score": score(episode.value, optimum),
        "optimum": optimum,
        "throughput_mbit_s": episode.utility * cell.bandwidth_hz / 1e6 if is_radio else None,
        **dataclasses.asdict(episode),
        "thresholds": getattr(scheduler, "thresholds", None),
        "scenario": cell.to_dict(),
    }
    typer.echo(json_text(result) if as_json else _summary(result), nl=False)


def _summary(result: dict[str, Any]) -> str:
    scenario = result["scenario"]
    columns = {
        "share": result["shares"],
        "min": scenario["min_share"],
        "max": scenario["max_share"],
        "rate (bps/Hz)": result["user_rates"],
        "last threshold": result["thresholds"],
    }
    users = [
        {"user": str(user)}
        | {title: f"{values[user]:.4f}" for title, values in columns.items() if values is not None}
        for user in range(scenario["n_users"])
    ]
    throughput = result["throughput_mbit_s"]
    options = ", ".join(f"{name}={value}" for name, value in result["options"].items())
    agent = f"{result['agent']}({options})" if options else result["agent"]
    return (
        f"{agent} on {scenario['horizon']:,} slots, seed {result['seed']}\n"
        f"Score:     {figure(result['score'], '.4f')}\n"
        f"Optimum:   {figure(result['optimum'], '.4f')}\n"
        f"Utility:   {result['utility']:.4f}"
        f"{'' if throughput is None else f' bps/Hz, {throughput:.2f} Mbit/s'}\n"
        f"Violation: {result['violation_slots']:,.0f} slots\n\n{table_text(users)}\n"
    )
