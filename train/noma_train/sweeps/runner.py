"""`sweep`: run the jobs that have no result yet, and compare the agents at each point."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from noma_gym import InputError
from noma_gym.support import (
    refuse_existing,
    require_writable,
    running_own_code,
    write_atomically,
)
from noma_train.comparison import (
    Comparison,
    Wrapper,
    checked_comparison,
    remove_comparison,
    scenario_name,
)
from noma_train.results import Record
from noma_train.runtime import Advance, count_workers, json_text, progress_bar, reserved
from noma_train.sweeps.dispatch import deliveries
from noma_train.sweeps.findings import sweep_notes
from noma_train.sweeps.jobs import TRACEBACK, Job
from noma_train.sweeps.kinds import axes_of, expected_contents, known_kinds
from noma_train.sweeps.outcome import SUMMARY, Sweep, write_sweep
from noma_train.sweeps.own_training import NO_POLICY
from noma_train.sweeps.plan import Planner, PointPlan, first_scored_seed, name_agents, unused_option
from noma_train.sweeps.points import (
    Scenarios,
    check_by,
    folder_name,
    is_field,
    list_points,
    name_scenarios,
)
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
@running_own_code()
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
    wrapper: Wrapper = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """Train and score agents on several scenarios. The same call again skips the finished jobs.

    Local workers are spawned, so a script must call this under `if __name__ == "__main__":`.

    Args:
        agents: All that `compare` takes, and learners to train: a name such as "ppo" or
            "fast=ppo(gamma=0.9)", your own subclass of an SB3 algorithm, or a function
            `train(envs, seed)` that gets `TrainingEnvs` and returns a policy.
        scenarios: Names, TOML files or `Scenario` objects, or a dict of them by name. By default,
            the scenario of the run folders, or else the default one.
        out: The folder for the jobs, tables, figures and report.
        vary: One or two scenario fields with their values, such as {"edge_snr_db": [0, 10, 20]} or
            {"problem.price": [0, 2]}. The first is the horizontal axis of the figures.
        by: A varied field, or "scenario", whose values are drawn as curves in one figure. Rows
            then have the paired gain over its first value, or over OMA for "max_active".
        plot: Results to draw besides score and throughput, by the kinds of `Sweep.plot`.
        hide_reference: Leave a reference that is not among `agents` out of the figures.
        seeds: The training seeds of each learner, or how many.
        episodes: By default as in `compare`, or as many as are already stored in `out`.
        validation: Score on the validation episodes, as tuning must.
        first_seed: Score on the episodes from this seed on, in place of the evaluation episodes.
        reference: The agent that differences are measured from. By default, that of each task.
        wrapper: A function that wraps the env for all agents, or a dict of them by label, as in
            `compare`. Learners are both trained and scored through it.
        workers: The number of local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        overwrite: Redo a job whose stored result has other settings, instead of refusing.
        progress: Show a progress bar.
        **options: Those of `train`, such as `steps`, and scenario fields, on top of each scenario.

    Returns:
        A `Sweep`, with a `Comparison` for each point. A job that fails raises no error, and is
        named in its `failures`.

    Example:
        >>> import noma_train
        >>> vary = {"edge_snr_db": [0, 10, 20]}
        >>> result = noma_train.sweep(["tbs", "ppo"], vary=vary, out="snr")  # doctest: +SKIP
        >>> result.plot("throughput").savefig("throughput.pdf")  # doctest: +SKIP
    """
    runner = Runner(Path(out), workers, scheduler, overwrite, progress)
    fields = {name: options.pop(name) for name in list(options) if is_field(name)}
    first_seed = first_scored_seed(first_seed, validation)
    planner = Planner(runner.folder, seeds, episodes, first_seed, options, wrapper)
    named = name_scenarios(scenarios)
    points = list_points(named, vary, fields)
    check_by(by, points)
    if not (listed := name_agents(agents)):
        raise InputError("a sweep needs agents; give at least one")
    plans, left_out = planner.plan(listed, reference, points, named, fields)
    kinds = [plot] if isinstance(plot, str) else list(plot)
    _check_results(kinds, plans, by)
    if unused := unused_option(options, plans):
        warnings.warn(unused, stacklevel=4)
    return runner.run(plans, list(listed), tuple(left_out), by, kinds, hide_reference)


def _check_results(kinds: Sequence[str], plans: Sequence[PointPlan], by: str | None) -> None:
    """Each result must have a column of its own, and each of `kinds` must have data."""
    points = [plan.point for plan in plans]
    contents = [expected_contents(plan.scenario) for plan in plans]
    for name in {metric.name for each in contents for metric in each.metrics} & {*points[0].values}:
        raise InputError(f"{name} is both a varied field and a metric; rename the problem's metric")
    known = known_kinds(contents, points, by)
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
        plans: Sequence[PointPlan],
        listed: Sequence[str],
        left_out: tuple[str, ...] = (),
        by: str | None = None,
        kinds: Sequence[str] = (),
        hide_reference: bool = False,
    ) -> Sweep:
        """Runs the missing jobs, and saves each point's comparison and the sweep's own files."""
        folder, jobs = self.folder, [job for plan in plans for job in plan.jobs]
        order = tuple(dict.fromkeys([*listed, *(plan.reference for plan in plans)]))
        with reserved(folder, "sweep"):
            missing = [job for job in jobs if not can_reuse(job, folder, overwrite=self.overwrite)]
            if not (folder / SUMMARY).exists():
                write_atomically(folder / SUMMARY, json_text(Sweep({}, {}, 0).to_dict()))
            n_steps, comparisons = len(missing) + len(plans), {}
            with progress_bar("Sweeping", n_steps, show=self.progress) as advance:
                failures = self._run_jobs(missing, advance)
                for plan in plans:
                    if comparison := _saved_comparison(plan, folder, failures, order):
                        comparisons[plan.point.name] = comparison
                    advance(1)
            result = Sweep(
                comparisons,
                failures,
                n_skipped=len(jobs) - len(missing),
                points=tuple(plan.point for plan in plans),
                notes=(*left_out, *sweep_notes(plans, comparisons)),
                left_out=left_out,
                by=by,
                unlisted=tuple(agent for agent in order if agent not in listed),
                description=_describe(plans),
            )
            write_sweep(result, folder, kinds, hide_reference)
        return result

    def _run_jobs(self, jobs: list[Job], advance: Advance) -> dict[str, str]:
        """Store each job's files, and return the reason for each job that failed."""
        failures = {}
        try:
            with closing(deliveries(jobs, self.scheduler, self.workers)) as delivered:
                for job, delivery in delivered:
                    write_job(job, delivery, self.folder)
                    if delivery.failure:
                        whole = f"\nThe whole traceback is in {self.folder / job.name / TRACEBACK}"
                        failures[job.name] = delivery.failure + whole * bool(delivery.files)
                    for message in delivery.warnings:
                        warnings.warn(message, stacklevel=1)
                    advance(1)
        except KeyboardInterrupt as stop:
            stop.add_note(f"Finished jobs are in {self.folder}; the same command does the rest.")
            raise
        return failures


def _saved_comparison(
    plan: PointPlan, folder: Path, failures: dict[str, str], agent_order: tuple[str, ...]
) -> Comparison | None:
    """None if its optima or its reference failed. The point then keeps no earlier one either."""
    own_folder = folder / folder_name(plan.point.name)
    if any(job and job.name in failures for job in (plan.optima, *plan.agents[plan.reference])):
        remove_comparison(own_folder)
        return None
    optima, used = None, []
    if plan.optima:
        optima, versions = read_optima(plan.optima, folder)
        used.append(versions)
    records: dict[str, list[Record]] = {}
    notes = plan.notes + [f"{x} is left out: {error}." for x, error in plan.refusals.items()]
    for label, jobs in plan.agents.items():
        for job in jobs:
            if job.name in failures:
                notes.append(f"Job {job.name} failed and is left out.")
                continue
            record, versions = read_record(job, folder)
            used.append(versions)
            if record:
                records.setdefault(label, []).append(record)
            else:
                notes.append(f"{label} is left out where {NO_POLICY}.")
    name = scenario_name(plan.scenario, plan.given_as)
    comparison = checked_comparison(
        plan.scenario, name, plan.seeds, optima, records, plan.reference
    )
    notes = [*comparison.notes, *dict.fromkeys(notes)]
    for package in dict.fromkeys(package for each in used for package in each):
        if len(found := {each[package] for each in used if package in each}) > 1:
            notes.append(f"The jobs ran on {package} {' and '.join(sorted(map(str, found)))}.")
    comparison = replace(comparison, notes=notes, versions=used[0], agent_order=agent_order)
    comparison.save(own_folder, overwrite=True)
    return comparison


def _describe(plans: Sequence[PointPlan]) -> str:
    names_by_task: dict[str, dict[str, None]] = {}
    for plan in plans:
        scenario = plan.scenario
        name = scenario_name(scenario, plan.given_as, plan.point.values)
        names_by_task.setdefault(scenario.env_id, {})[name] = None
    return " ".join(f"{task}: {'; '.join(names)}." for task, names in names_by_task.items())
