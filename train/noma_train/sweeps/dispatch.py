"""Getting each job to a worker, and its files back."""

import pickle
import traceback
import warnings
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from noma_agents.playing import pickle_with_code
from noma_gym.support import running_own_code
from noma_train.runtime import error_text, outcomes_in_processes
from noma_train.sweeps.cluster import outcomes_on_cluster
from noma_train.sweeps.job_output import copied_output
from noma_train.sweeps.jobs import OUTPUT, TRACEBACK, Job, run_job
from noma_train.sweeps.own_code import UNFILED_CODE, own_code_by_value


class Delivery(NamedTuple):
    files: dict[str, bytes]  # by their paths within the job's folder
    warnings: list[str]  # for the sweep to show, since every job would repeat them
    failure: str | None = None


@dataclass(frozen=True)
class _Parcel:
    """It travels with its job pickled apart. If a worker cannot open that, only this job fails."""

    name: str
    content: Job | bytes

    def __reduce__(self) -> tuple[type, tuple[str, bytes]]:
        packed = self.content if isinstance(self.content, bytes) else pickle.dumps(self.content)
        return _Parcel, (self.name, packed)


def _parcel(job: Job, is_remote: bool) -> _Parcel | None:
    """None if no worker could run the job, as when it holds an open file."""
    has_sampler = callable(job.scored_on.performance)
    # A run folder names its class and its sampler, so the worker has to import the real ones.
    if job.settings:
        named = job.digests or {}
        if UNFILED_CODE in named or (is_remote and "__main__" in named):
            return None
        has_sampler = False
    if not (job.own or job.call or job.wrapper or has_sampler or job.scored_on.problem):
        return _Parcel(job.name, job)
    try:
        with own_code_by_value():
            return _Parcel(job.name, pickle_with_code(job))
    except Exception:  # a user's __reduce__ can raise anything
        return None


@running_own_code()
def _open_and_run(parcel: _Parcel) -> Delivery:
    job, failure = parcel.content, None
    with warnings.catch_warnings(record=True) as caught, copied_output() as output:
        try:
            files = run_job(pickle.loads(job) if isinstance(job, bytes) else job)
        except (Exception, SystemExit) as error:  # its frames exist only in this process
            files = {TRACEBACK: traceback.format_exc().encode(errors="replace")}
            failure = error_text(error)
    if printed := output.getvalue():
        files[OUTPUT] = printed.encode(errors="replace")
    return Delivery(files, [str(each.message) for each in caught], failure)


def deliveries(
    jobs: Sequence[Job], scheduler: str | None, workers: int | None
) -> Generator[tuple[Job, Delivery], None, None]:
    """Each job with what it made, as they end. Those that cannot be sent run here."""
    parcels = {job: _parcel(job, scheduler is not None) for job in jobs}
    by_name = {job.name: job for job in jobs}
    if sendable := [parcel for parcel in parcels.values() if parcel is not None]:
        if scheduler is None:
            outcomes = outcomes_in_processes(_open_and_run, sendable, workers)
        else:
            outcomes = outcomes_on_cluster(_open_and_run, sendable, scheduler)
        with closing(outcomes):
            for sent, outcome in outcomes:
                if isinstance(outcome, BaseException):  # its process or its worker was lost
                    outcome = Delivery({}, [], f"{type(outcome).__name__}: {outcome}")
                yield by_name[sent.name], outcome
    for job in jobs:
        if parcels[job] is None:
            yield job, _open_and_run(_Parcel(job.name, job))
