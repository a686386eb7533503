"""`noma-gym benchmark` and `noma-gym leaderboard`."""

from pathlib import Path
from typing import Annotated

import typer

import noma_train
from noma_gym import InputError
from noma_gym.support import checks, require_writable, write_atomically
from noma_train.cli.options import (
    FirstSeed,
    Hyperparameters,
    JsonFlag,
    OverwriteJobs,
    Scheduler,
    Steps,
    TrainingSeeds,
    Workers,
    parse_assignments,
)
from noma_train.cli.sweep import report_failures
from noma_train.runtime import json_text, printable, stderr
from noma_train.training import STEPS

_AGENT_HELP = (
    "A training function as module:name, any one agent of sweep, or each task's own "
    "best-classical or task-learner."
)
_USES_HELP = "What it had beyond observations and rewards, for the Open track."


def benchmark(
    agent: Annotated[str, typer.Argument(help=_AGENT_HELP)],
    name: Annotated[str | None, typer.Option(help="The entry's name.")] = None,
    uses: Annotated[str | None, typer.Option(help=_USES_HELP)] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Play only this one. Repeat it.")
    ] = None,
    seeds: TrainingSeeds = 3,
    steps: Steps = STEPS,
    hyperparameters: Hyperparameters = None,
    episodes: Annotated[int, typer.Option(help="Held-out episodes to score on.")] = 100,
    first_seed: FirstSeed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For runs and entries.")] = Path(
        "results/benchmark"
    ),
    overwrite: OverwriteJobs = False,
    as_json: JsonFlag = False,
) -> None:
    """Give an agent one score over six scenarios, and write its entry for the leaderboard."""
    from noma_train.benchmarking import SCENARIOS

    result = noma_train.benchmark(
        agent,
        out=out,
        name=name,
        uses=uses,
        scenarios=scenario or SCENARIOS,
        steps=steps,
        seeds=seeds,
        episodes=episodes,
        first_seed=first_seed,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
        hyperparameters=parse_assignments("--set", hyperparameters),
    )
    stored = result.entry.to_dict() | {"rows": result.rows}
    typer.echo(json_text(stored).rstrip() if as_json else str(result))
    stderr.print(
        f"\nThe entry is {result.path}. Finished jobs reused: {result.sweep.n_skipped}.",
        soft_wrap=True,
    )
    report_failures(result.errors)


def leaderboard(
    folder: Annotated[Path, typer.Argument(help="The folder of entries.")] = Path("leaderboard"),
    rescore: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run this entry again, on fresh seeds.")
    ] = None,
    agent: Annotated[
        str | None, typer.Option(help="The agent to run for it. This runs its code.")
    ] = None,
    workers: Workers = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path(
        "docs/leaderboard.md"
    ),
) -> None:
    """Check the entries, score one again on fresh seeds if asked, and write the leaderboard."""
    from noma_train import benchmarking

    if (rescore is None) != (agent is None):
        raise InputError("--rescore names an entry and --agent what to run for it; give both")
    require_writable(out.parent)
    if out.exists() and not out.read_bytes().startswith(b"# Leaderboard"):
        raise InputError(f"{out} exists and is no leaderboard; choose another --out")
    entries = benchmarking.read_entries(folder)
    if rescore is not None:
        paths = {entry.name: path for path, entry in entries.items()}
        path = paths[checks.choice("entry", rescore, paths)]
        entries[path] = benchmarking.rescore(entries[path], agent, workers)
        entries[path].save(path)
        typer.echo(f"The fresh seeds bear out {printable(rescore)}.")
    write_atomically(out, benchmarking.leaderboard_page([*entries.values()]))
    typer.echo(f"Valid entries: {len(entries)}. The leaderboard is {out}.")
