"""`noma-gym benchmark` and `noma-gym leaderboard`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from noma_gym import InputError
from noma_gym.support import checks, require_writable
from noma_train import benchmarking
from noma_train.cli.options import JOB_FLAGS, Flag, shared, with_flags
from noma_train.cli.printing import report_failures, say
from noma_train.runtime import json_text, printable

_AGENT_HELP = (
    "A training function as module:name, any one agent of sweep, or each task's own "
    "best-classical or task-learner."
)
_OUT_HELP = "For runs and entries. Default: results/benchmark, or results/benchmark-validation."


@with_flags(
    name=Flag(str, "The entry's name."),
    uses=Flag(str, "What it had beyond observations and rewards, for the Open track."),
    remark=Flag(str, "A sentence that stands beside its score."),
    scenarios=Flag(list[str], "Play only this one. Repeat it.", "--scenario", metavar="NAME"),
    episodes=Flag(int, "Held-out episodes to score on.", default=benchmarking.EPISODES),
    out=Flag(Path, _OUT_HELP, metavar="FOLDER"),
    **JOB_FLAGS,
)
def benchmark(
    agent: Annotated[str, typer.Argument(help=_AGENT_HELP)], as_json: bool, **options: Any
) -> None:
    """Give an agent one score over six scenarios, and write its entry for the leaderboard."""
    if options["validation"]:  # its jobs could not share a folder with those of an official run
        options.setdefault("out", "results/benchmark-validation")
    result = benchmarking.benchmark(agent, **options)
    stored = result.entry.to_dict() | {"rows": result.rows}
    typer.echo(json_text(stored).rstrip() if as_json else str(result))
    say(f"\nThe entry is {result.path}. Finished jobs reused: {result.sweep.n_skipped}.")
    report_failures(result.errors)


@with_flags(
    rescore=Flag(str, "Run this entry again, on fresh seeds.", metavar="NAME"),
    agent=Flag(str, "The agent to run for it. This runs its code."),
    **shared("workers"),
    out=Flag(Path, "The page to write.", metavar="FILE", default="docs/leaderboard.md"),
)
def leaderboard(
    folder: Annotated[Path, typer.Argument(help="The folder of entries.")] = Path("leaderboard"),
    *,
    out: Path,
    rescore: str | None = None,
    agent: str | None = None,
    workers: int | None = None,
) -> None:
    """Check the entries, score one again on fresh seeds if asked, and write the leaderboard."""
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
    benchmarking.write_leaderboard([*entries.values()], out)
    typer.echo(f"Valid entries: {len(entries)}. The leaderboard is {out}.")
