"""`sweep`: run the jobs that have no result yet, and compare the agents at each point."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from noma_gym.scenario import FIELD_NAMES
from noma_gym.support import refuse_existing, require_writable, write_atomically
from noma_train.comparison import Comparison, checked_comparison, remove_comparison, scenario_name
from noma_train.runtime import Advance, count_workers, json_text, progress_bar, reserved
from noma_train.sweeps.dispatch import job_outcomes
from noma_train.sweeps.findings import sweep_notes
from noma_train.sweeps.jobs import Job
from noma_train.sweeps.kinds import axes_of, expected_contents, known_kinds
from noma_train.sweeps.outcome import SUMMARY, Sweep, write_sweep
from noma_train.sweeps.plan import Contest, Planner, first_scored_seed, name_agents, unused_option
from noma_train.sweeps.points import Scenarios, check_by, folder_name, list_points, name_scenarios
from noma_train.sweeps.store import can_reuse, read_optima, read_record, write_job


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Every point and every job would repeat them."""
    show, seen = warnings.showwarning, set()

    def show_if_new(message: Warning | str, *place: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            show(message, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = show_if_new
        yield


@each_warning_once()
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
    validation: bool = False,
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
        plot: Results to draw besides score and throughput, by the kinds of `Sweep.plot`.
        hide_reference: Leave a reference that is not among `agents` out of the figures.
        seeds: Training seeds, or how many.
        episodes: By default as in `compare`, or as many as are already stored in `out`.
        validation: Score on the validation episodes, as tuning must.
        first_seed: Score on the episodes from this seed on, in place of the evaluation episodes.
        reference: By default, as in `compare`, that of each point's task.
        workers: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        overwrite: Redo a job whose stored result has other settings, instead of refusing.
        **options: Those of `train`, such as `steps`, and scenario fields, on top of each scenario.
    """
    runner = Runner(Path(out), workers, scheduler, overwrite, progress)
    fields = {name: options.pop(name) for name in FIELD_NAMES if name in options}
    first_seed = first_scored_seed(first_seed, validation)
    planner = Planner(runner.folder, seeds, episodes, first_seed, options)
    named = name_scenarios(scenarios)
    points = list_points(named, vary, fields)
    check_by(by, points)
    listed = name_agents(agents)
    contests, left_out = planner.plan(listed, reference, points, named, fields)
    kinds = [plot] if isinstance(plot, str) else list(plot)
    _check_figures(kinds, contests, by)
    if unused := unused_option(options, contests):
        warnings.warn(unused, stacklevel=3)
    return runner.run(contests, list(listed), tuple(left_out), by, kinds, hide_reference)


def _check_figures(kinds: Sequence[str], contests: Sequence[Contest], by: str | None) -> None:
    scenarios = (contest.optima.scored_on for contest in contests)
    points = [contest.point for contest in contests]
    known = known_kinds(map(expected_contents, scenarios), points, by)
    for kind in kinds:
        axes_of(kind, known)


@dataclass(frozen=True)
class Runner:
    """Where and how the jobs run, as `sweep` takes it."""

    folder: Path
    workers: int | None
    scheduler: str | None
    overwrite: bool
    progress: bool

    def __post_init__(self) -> None:
        require_writable(self.folder)
        refuse_existing(self.folder, overwrite=self.overwrite or (self.folder / SUMMARY).exists())
        count_workers(self.workers)

    def run(
        self,
        contests: Sequence[Contest],
        listed: Sequence[str],
        left_out: tuple[str, ...] = (),
        by: str | None = None,
        kinds: Sequence[str] = (),
        hide_reference: bool = False,
    ) -> Sweep:
        """Runs the missing jobs, and saves each point's comparison and the sweep's own files."""
        folder, jobs = self.folder, [job for contest in contests for job in contest.jobs]
        order = tuple(dict.fromkeys([*listed, *(contest.reference for contest in contests)]))
        with reserved(folder, "sweep"):
            missing = [job for job in jobs if not can_reuse(job, folder, overwrite=self.overwrite)]
            if not (folder / SUMMARY).exists():
                write_atomically(folder / SUMMARY, json_text(Sweep({}, {}, 0).to_dict()))
            n_steps, comparisons = len(missing) + len(contests), {}
            with progress_bar("Sweeping", n_steps, show=self.progress) as advance:
                failures = self._run_jobs(missing, advance)
                for contest in contests:
                    if comparison := _saved_comparison(contest, folder, failures, order):
                        comparisons[contest.point.name] = comparison
                    advance(1)
            result = Sweep(
                comparisons,
                failures,
                n_skipped=len(jobs) - len(missing),
                points=tuple(contest.point for contest in contests),
                notes=(*left_out, *sweep_notes(contests, comparisons)),
                left_out=left_out,
                by=by,
                unlisted=tuple(agent for agent in order if agent not in listed),
                description=_describe(contests),
            )
            write_sweep(result, folder, kinds, hide_reference)
        return result

    def _run_jobs(self, jobs: list[Job], advance: Advance) -> dict[str, str]:
        """Store each job's files, and return the reason for each job that failed."""
        failures = {}
        try:
            with closing(job_outcomes(jobs, self.scheduler, self.workers)) as outcomes:
                for name, outcome in outcomes:
                    if isinstance(outcome, BaseException):
                        failures[name] = f"{type(outcome).__name__}: {outcome}"
                    else:
                        write_job(outcome.files, self.folder / name)
                        for message in outcome.warnings:
                            warnings.warn(message, stacklevel=1)
                    advance(1)
        except KeyboardInterrupt as stop:
            stop.add_note(f"Finished jobs are in {self.folder}; the same command does the rest.")
            raise
        return failures


def _saved_comparison(
    contest: Contest, folder: Path, failures: dict[str, str], agent_order: tuple[str, ...]
) -> Comparison | None:
    """None if its optima or its reference failed. The point then keeps no earlier one either."""
    own_folder = folder / folder_name(contest.point.name)
    if failures.keys() & {contest.optima.name, contest.entrants[contest.reference][0].name}:
        remove_comparison(own_folder)
        return None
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
    comparison = replace(comparison, notes=notes, versions=versions, agent_order=agent_order)
    comparison.save(own_folder, overwrite=True)
    return comparison


def _describe(contests: Sequence[Contest]) -> str:
    names_by_task: dict[str, dict[str, None]] = {}
    for contest in contests:
        scenario = contest.optima.scored_on
        name = scenario_name(scenario, contest.given_as, contest.point.values)
        names_by_task.setdefault(scenario.env_id, {})[name] = None
    return " ".join(f"{task}: {'; '.join(names)}." for task, names in names_by_task.items())
