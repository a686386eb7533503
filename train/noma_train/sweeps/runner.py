"""`sweep`: run the jobs that have no result yet, and compare the agents of each scenario."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from noma_gym import InputError
from noma_gym.scenario import FIELD_NAMES
from noma_gym.support import checks, refuse_existing, require_writable, write_atomically
from noma_train.comparison import Comparison, flat_rows, scenario_notes
from noma_train.runtime import (
    count_workers,
    csv_text,
    json_text,
    outcomes_in_processes,
    progress_bar,
)
from noma_train.sweeps.cluster import outcomes_on_cluster
from noma_train.sweeps.jobs import FORMAT_VERSION, Job, run_job
from noma_train.sweeps.plan import Contest, name_agents, name_scenarios, plan_contest
from noma_train.sweeps.store import is_finished, read_job, write_job

_MARKER, _TABLE = "sweep.json", "sweep.csv"


@dataclass(frozen=True)
class Sweep:
    """`comparisons` by scenario, the reasons for `failures` by job, and the jobs reused."""

    comparisons: dict[str, Comparison]
    failures: dict[str, str]
    n_skipped: int

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [
            {"scenario": name} | row for name, each in self.comparisons.items() for row in each.rows
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "rows": self.rows,
            "notes": {name: each.all_notes for name, each in self.comparisons.items()},
            "failures": self.failures,
        }

    def __str__(self) -> str:
        return "\n\n".join(f"== {name} ==\n{each}" for name, each in self.comparisons.items())


def sweep(
    agents: Sequence[str] | Mapping[str, str],
    scenarios: Any = "default",
    *,
    out: str | PathLike[str],
    seeds: int | Sequence[int] = 3,
    episodes: int = 100,
    reference: str = "tbs",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """Train and score agents x scenarios x seeds. The same call again skips the finished jobs.

    Local workers are spawned, so a script must call this under `if __name__ == "__main__":`.

    Args:
        agents: Classical schedulers, and learners such as "ppo" or "maskable-ppo-threshold".
        scenarios: Suite names, TOML files or `Scenario`s, or a dict of them by name.
        seeds: Training seeds, or how many.
        workers: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        overwrite: Redo a job whose stored result has other settings, instead of refusing.
        **options: Those of `train`, such as `steps`, and scenario fields, on top of each scenario.
    """
    folder = Path(out)
    require_writable(folder)
    refuse_existing(folder, overwrite=overwrite or (folder / _MARKER).exists())
    n_workers, training_seeds = count_workers(workers), _training_seeds(seeds)
    specs, reference = name_agents(agents, reference)
    fields = {name: options.pop(name) for name in FIELD_NAMES if name in options}
    contests = [
        plan_contest(name, scenario, specs, training_seeds, episodes, options)
        for name, scenario in name_scenarios(scenarios, fields).items()
    ]
    jobs = [job for contest in contests for job in contest.jobs]
    missing = [job for job in jobs if not is_finished(job, folder, overwrite=overwrite)]
    if not (folder / _MARKER).exists():
        write_atomically(folder / _MARKER, json_text(Sweep({}, {}, 0).to_dict()))
    failures = _run(missing, folder, scheduler, n_workers, progress) if missing else {}

    comparisons = {}
    for contest in contests:
        if not failures.keys() & {contest.optima.name, contest.entrants[reference][0].name}:
            comparison = comparisons[contest.name] = _gather(contest, folder, failures, reference)
            comparison.save((folder / contest.optima.name).parent, overwrite=True)
    result = Sweep(comparisons, failures, len(jobs) - len(missing))
    write_atomically(folder / _MARKER, json_text(result.to_dict()))
    lines = [
        {"scenario": name} | row for name in comparisons for row in flat_rows(comparisons[name])
    ]
    write_atomically(folder / _TABLE, csv_text(lines))
    return result


def _training_seeds(seeds: Any) -> list[int]:
    if not checks.is_sequence(seeds):
        return list(range(checks.whole("seeds", seeds, 1, 1000)))
    chosen = [checks.whole("a training seed", seed, 0) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"seeds must list at least one seed, and none twice, unlike {chosen}")
    return chosen


def _run(
    jobs: list[Job], folder: Path, scheduler: str | None, n_workers: int, progress: bool
) -> dict[str, str]:
    if scheduler is None:
        outcomes = outcomes_in_processes(run_job, jobs, n_workers)
    else:
        outcomes = outcomes_on_cluster(run_job, jobs, scheduler)
    failures = {}
    try:
        with closing(outcomes), progress_bar("Jobs", len(jobs), show=progress) as advance:
            for job, outcome in outcomes:
                if isinstance(outcome, BaseException):
                    failures[job.name] = f"{type(outcome).__name__}: {outcome}"
                else:
                    write_job(outcome, folder / job.name)
                advance(1)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"Finished jobs are in {folder}; the same command does the rest.")
        raise
    return failures


def _gather(contest: Contest, folder: Path, failures: dict[str, str], reference: str) -> Comparison:
    done = {job: read_job(job, folder) for job in contest.jobs if job.name not in failures}
    scenario, (optima, versions) = contest.optima.scored_on, done[contest.optima]
    records = {
        label: found
        for label, jobs in contest.entrants.items()
        if (found := [done[job].result for job in jobs if job in done])
    }
    notes = scenario_notes(scenario, optima)
    notes += [f"Job {job.name} failed and is left out." for job in contest.jobs if job not in done]
    for package in versions:
        if len(used := {each.versions.get(package) for each in done.values()} - {None}) > 1:
            notes.append(f"The jobs ran on {package} {' and '.join(sorted(map(str, used)))}.")
    first_seed = contest.optima.seeds[0]
    return Comparison(scenario.to_dict(), first_seed, optima, records, reference, notes, versions)
