"""`sweep`: run the jobs that have no result yet, and compare the agents at each point."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from noma_gym import InputError, Scenario
from noma_gym.scenario import FIELD_NAMES
from noma_gym.support import checks, refuse_existing, require_writable, write_atomically
from noma_train import reporting
from noma_train.comparison import Comparison, checked_comparison, remove_comparison, scenario_name
from noma_train.runtime import Advance, count_workers, json_text, progress_bar, reserved
from noma_train.sweeps.dispatch import job_outcomes
from noma_train.sweeps.findings import sweep_notes
from noma_train.sweeps.gains import base_of
from noma_train.sweeps.jobs import Job
from noma_train.sweeps.outcome import SUMMARY, Sweep, write_sweep
from noma_train.sweeps.plan import Contest, Planner, check_training_options, name_agents
from noma_train.sweeps.points import Scenarios, check_by, list_points, name_scenarios
from noma_train.sweeps.store import can_reuse, read_optima, read_record, write_job
from noma_train.training import resolve_settings


def sweep(
    agents: object,
    scenarios: Scenarios = None,
    *,
    out: str | PathLike[str],
    vary: Mapping[str, Iterable[object]] | None = None,
    by: str | None = None,
    plot: str | Sequence[str] = (),
    hide_reference: bool = False,
    seeds: int | Sequence[int] = 3,
    episodes: int | None = None,
    first_seed: int | None = None,
    reference: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """Train and score agents on several scenarios. The same call again skips the finished jobs.

    Local workers are spawned, so a script must call this under `if __name__ == "__main__":`.

    Args:
        agents: All that `compare` takes, and learners to train, such as "ppo",
            "fast=ppo(gamma=0.9)", your own subclass of an SB3 algorithm, or a function
            `train(envs, seed)` that gets `TrainingEnvs` and returns a policy.
        scenarios: Names, TOML files or `Scenario`s, or a dict of them by name. By default, the
            scenario of the run folders, or else the default one.
        vary: One or two scenario fields with their values, such as {"edge_snr_db": [0, 10, 20]}.
            The first is the horizontal axis of the figures.
        by: A varied field, or "scenario", whose values are drawn as curves in one figure. Rows
            then have the paired gain over its first value, or over OMA for "max_active".
        plot: Results to draw besides score and throughput, such as "gap" or "jain_rates".
        hide_reference: Leave a reference that is not among `agents` out of the figures.
        seeds: Training seeds, or how many.
        episodes: By default as in `compare`, or as many as are already stored in `out`.
        first_seed: Replaces the fixed evaluation seeds, say to tune on other episodes.
        reference: By default, as in `compare`, that of each point's task.
        workers: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        overwrite: Redo a job whose stored result has other settings, instead of refusing.
        **options: Those of `train`, such as `steps`, and scenario fields, on top of each scenario.
    """
    folder, kinds = Path(out), [plot] if isinstance(plot, str) else list(plot)
    require_sweep_folder(folder, overwrite=overwrite)
    n_workers, training_seeds = count_workers(workers), checked_seeds(seeds)
    fields = {name: options.pop(name) for name in FIELD_NAMES if name in options}
    check_training_options(options)
    resolve_settings(Scenario(), "ppo", **options)  # a misspelt option fails with no learner too
    named = name_scenarios(scenarios)
    points = list_points(named, vary, fields)
    check_by(by, points)
    warned: set[str] = set()
    with _each_warning_once(warned):
        listed, entrants, reference = name_agents(agents, reference)
        planner = Planner(
            entrants, reference, training_seeds, episodes, first_seed, options, folder
        )
        contests, left_out = planner.plan(points, named, fields)
    _check_figures(kinds, contests, by)
    order = tuple(dict.fromkeys([*entrants, *(contest.reference for contest in contests)]))
    with reserved(folder, "sweep"):
        played = run_contests(
            contests,
            order,
            folder,
            n_workers,
            scheduler,
            warned,
            overwrite=overwrite,
            show=progress,
        )
        result = dataclasses.replace(
            played,
            notes=(*left_out, *played.notes),
            left_out=tuple(left_out),
            by=by,
            unlisted=tuple(agent for agent in order if agent not in listed),
        )
        write_sweep(result, folder, kinds, hide_reference)
    return result


def require_sweep_folder(folder: Path, *, overwrite: bool) -> None:
    require_writable(folder)
    refuse_existing(folder, overwrite=overwrite or (folder / SUMMARY).exists())


def run_contests(
    contests: Sequence[Contest],
    agent_order: tuple[str, ...],
    folder: Path,
    n_workers: int,
    scheduler: str | None,
    warned: set[str],
    *,
    overwrite: bool,
    show: bool,
) -> Sweep:
    """Runs the missing jobs and saves each point's comparison, in a folder that is reserved."""
    jobs = [job for contest in contests for job in contest.jobs]
    missing = [job for job in jobs if not can_reuse(job, folder, overwrite=overwrite)]
    if not (folder / SUMMARY).exists():
        write_atomically(folder / SUMMARY, json_text(Sweep({}, {}, 0).to_dict()))
    with progress_bar("Sweeping", len(missing) + len(contests), show=show) as advance:
        failures = _run(missing, folder, scheduler, n_workers, advance, warned)
        with _each_warning_once(warned):
            comparisons = dict(_compare(contests, folder, failures, agent_order, advance))
            notes = tuple(sweep_notes(contests, comparisons))
    points, n_skipped = tuple(contest.point for contest in contests), len(jobs) - len(missing)
    return Sweep(comparisons, failures, n_skipped, points, notes, description=_describe(contests))


def checked_seeds(seeds: int | Sequence[int]) -> list[int]:
    if not checks.is_sequence(seeds):
        return list(range(checks.whole("seeds", seeds, 1, 1000)))
    chosen = [checks.whole("a training seed", seed, 0) for seed in seeds]  # type: ignore[union-attr]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"seeds must list at least one seed, and none twice, unlike {chosen}")
    return chosen


def _check_figures(kinds: Sequence[str], contests: Sequence[Contest], by: str | None) -> None:
    scenarios = (contest.optima.scored_on for contest in contests)
    known = [*reporting.quantities((each.task, each.performance is None) for each in scenarios)]
    known += ["gain"] * bool(base_of([contest.point for contest in contests], by))
    for kind in kinds:
        checks.choice("result to plot", kind, known)


@contextmanager
def _each_warning_once(warned: set[str]) -> Iterator[None]:
    """Every point and every job would repeat them."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    finally:
        for each in caught:
            _warn_once(str(each.message), warned, each.category)


def _warn_once(message: str, warned: set[str], category: type[Warning] = UserWarning) -> None:
    if message not in warned:
        warned.add(message)
        warnings.warn(message, category, stacklevel=1)


def _run(
    jobs: list[Job],
    folder: Path,
    scheduler: str | None,
    n_workers: int,
    advance: Advance,
    warned: set[str],
) -> dict[str, str]:
    """Store each job's files, and return the reason for each job that failed."""
    failures = {}
    try:
        with closing(job_outcomes(jobs, scheduler, n_workers)) as outcomes:
            for name, outcome in outcomes:
                if isinstance(outcome, BaseException):
                    failures[name] = f"{type(outcome).__name__}: {outcome}"
                else:
                    write_job(outcome.files, folder / name)
                    for message in outcome.warnings:
                        _warn_once(message, warned)
                advance(1)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"Finished jobs are in {folder}; the same command does the rest.")
        raise
    return failures


def _compare(
    contests: Sequence[Contest],
    folder: Path,
    failures: dict[str, str],
    agent_order: tuple[str, ...],
    advance: Advance,
) -> Iterator[tuple[str, Comparison]]:
    """Saves each point's comparison. A point that has none keeps no earlier one either."""
    for contest in contests:
        own_folder = (folder / contest.optima.name).parent
        if failures.keys() & {contest.optima.name, contest.entrants[contest.reference][0].name}:
            remove_comparison(own_folder)
        else:
            comparison = _gather(contest, folder, failures, agent_order)
            comparison.save(own_folder, overwrite=True)
            yield contest.point.name, comparison
        advance(1)


def _gather(
    contest: Contest, folder: Path, failures: dict[str, str], agent_order: tuple[str, ...]
) -> Comparison:
    optima, versions = read_optima(contest.optima, folder)
    records, used = {}, [versions]
    for label, jobs in contest.entrants.items():
        if done := [read_record(job, folder) for job in jobs if job.name not in failures]:
            records[label] = [record for record, _ in done]
            used += [each for _, each in done]
    scenario, seeds = contest.optima.scored_on, contest.optima.seeds
    name = scenario_name(scenario, contest.given_as)
    comparison = checked_comparison(scenario, name, seeds, optima, records, contest.reference)
    notes = [*comparison.notes, *contest.notes]
    notes += [f"{label} is left out: {error}." for label, error in contest.refusals.items()]
    notes += [
        f"Job {job.name} failed and is left out." for job in contest.jobs if job.name in failures
    ]
    for package in dict.fromkeys(package for each in used for package in each):
        if len(found := {each[package] for each in used if package in each}) > 1:
            notes.append(f"The jobs ran on {package} {' and '.join(sorted(map(str, found)))}.")
    return dataclasses.replace(comparison, notes=notes, versions=versions, agent_order=agent_order)


def _describe(contests: Sequence[Contest]) -> str:
    names_by_task: dict[str, dict[str, None]] = {}
    for contest in contests:
        scenario = contest.optima.scored_on
        name = scenario_name(scenario, contest.given_as, contest.point.values)
        names_by_task.setdefault(scenario.env_id, {})[name] = None
    return " ".join(f"{task}: {'; '.join(names)}." for task, names in names_by_task.items())
