"""`sweep`: run the jobs that have no result yet, and compare the agents at each point."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from noma_gym import InputError, Scenario
from noma_gym.scenario import FIELD_NAMES
from noma_gym.support import checks, refuse_existing, require_writable, write_atomically
from noma_train.comparison import Comparison, checked_comparison
from noma_train.runtime import Advance, count_workers, json_text, progress_bar
from noma_train.sweeps.dispatch import job_outcomes
from noma_train.sweeps.jobs import Job
from noma_train.sweeps.outcome import SUMMARY, Sweep, write_sweep
from noma_train.sweeps.plan import Contest, Planner, check_training_options, name_agents
from noma_train.sweeps.points import list_points, name_scenarios
from noma_train.sweeps.store import can_reuse, read_job, write_job
from noma_train.training import resolve_settings


def sweep(
    agents: Any,
    scenarios: Any = None,
    *,
    out: str | PathLike[str],
    vary: Mapping[str, Any] | None = None,
    seeds: int | Sequence[int] = 3,
    episodes: int | None = None,
    first_seed: int | None = None,
    reference: str = "tbs",
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """Train and score agents on several scenarios. The same call again skips the finished jobs.

    Local workers are spawned, so a script must call this under `if __name__ == "__main__":`.

    Args:
        agents: All that `compare` takes, and learners to train, such as "ppo" or
            "fast=ppo(gamma=0.9)".
        scenarios: Suite names, TOML files or `Scenario`s, or a dict of them by name. By default,
            the scenario of the run folders, or else the default one.
        vary: One or two scenario fields with their values, such as {"edge_snr_db": [0, 10, 20]}.
            The first is the horizontal axis of the figures.
        seeds: Training seeds, or how many.
        episodes: By default as in `compare`, or as many as are already stored in `out`.
        first_seed: Replaces the fixed evaluation seeds, say to tune on other episodes.
        workers: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        overwrite: Redo a job whose stored result has other settings, instead of refusing.
        **options: Those of `train`, such as `steps`, and scenario fields, on top of each scenario.
    """
    folder = Path(out)
    require_writable(folder)
    refuse_existing(folder, overwrite=overwrite or (folder / SUMMARY).exists())
    n_workers, training_seeds = count_workers(workers), _training_seeds(seeds)
    fields = {name: options.pop(name) for name in FIELD_NAMES if name in options}
    check_training_options(options)
    resolve_settings(Scenario(), "ppo", **options)  # a misspelt option fails with no learner too
    entrants, reference = name_agents(agents, reference)
    named = name_scenarios(scenarios)
    planner = Planner(entrants, reference, training_seeds, episodes, first_seed, options, folder)
    contests, notes = planner.plan(list_points(named, vary, fields), named, fields)
    jobs = [job for contest in contests for job in contest.jobs]
    missing = [job for job in jobs if not can_reuse(job, folder, overwrite=overwrite)]
    if not (folder / SUMMARY).exists():
        write_atomically(folder / SUMMARY, json_text(Sweep({}, {}, 0).to_dict()))

    comparisons = {}
    with progress_bar("Sweeping", len(missing) + len(contests), show=progress) as advance:
        failures = _run(missing, folder, scheduler, n_workers, advance)
        for contest in contests:
            if not failures.keys() & {contest.optima.name, contest.entrants[reference][0].name}:
                comparison = _gather(contest, folder, failures, reference)
                comparison.save((folder / contest.optima.name).parent, overwrite=True)
                comparisons[contest.point.name] = comparison
            advance(1)
    points = tuple(contest.point for contest in contests)
    result = Sweep(comparisons, failures, len(jobs) - len(missing), points, tuple(notes))
    write_sweep(result, folder)
    return result


def _training_seeds(seeds: Any) -> list[int]:
    if not checks.is_sequence(seeds):
        return list(range(checks.whole("seeds", seeds, 1, 1000)))
    chosen = [checks.whole("a training seed", seed, 0) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"seeds must list at least one seed, and none twice, unlike {chosen}")
    return chosen


def _run(
    jobs: list[Job], folder: Path, scheduler: str | None, n_workers: int, advance: Advance
) -> dict[str, str]:
    """Store each job's files, and return the reason for each job that failed."""
    failures = {}
    try:
        with closing(job_outcomes(jobs, scheduler, n_workers)) as outcomes:
            for name, outcome in outcomes:
                if isinstance(outcome, BaseException):
                    failures[name] = f"{type(outcome).__name__}: {outcome}"
                else:
                    write_job(outcome, folder / name)
                advance(1)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"Finished jobs are in {folder}; the same command does the rest.")
        raise
    return failures


def _gather(contest: Contest, folder: Path, failures: dict[str, str], reference: str) -> Comparison:
    done = {job: read_job(job, folder) for job in contest.jobs if job.name not in failures}
    optima, versions = done[contest.optima]
    records = {
        label: found
        for label, jobs in contest.entrants.items()
        if (found := [done[job].result for job in jobs if job in done])
    }
    scenario, seeds = contest.optima.scored_on, contest.optima.seeds
    comparison = checked_comparison(scenario, seeds, optima, records, reference)
    notes = [f"{label} is left out: {error}." for label, error in contest.refusals.items()]
    notes += [f"Job {job.name} failed and is left out." for job in contest.jobs if job not in done]
    for package in versions:
        if len(used := {each.versions.get(package) for each in done.values()} - {None}) > 1:
            notes.append(f"The jobs ran on {package} {' and '.join(sorted(map(str, used)))}.")
    return dataclasses.replace(comparison, notes=comparison.notes + notes, versions=versions)
