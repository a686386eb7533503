"""Getting each job to a worker, and its files back."""

import pickle
import warnings
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from noma_train.runtime import outcomes_in_processes
from noma_train.sweeps.cluster import outcomes_on_cluster
from noma_train.sweeps.jobs import Job, run_job
from noma_train.sweeps.own_code import UNFILED_CODE, pickle_with_code


class Delivery(NamedTuple):
    files: dict[str, bytes]  # by their paths within the job's folder
    warnings: list[str]  # for the sweep to show, since every job would repeat them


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
    # A run folder names its class and its sampler, so the worker has to import the real ones.
    if job.settings:
        named = job.digests or {}
        is_only_here = UNFILED_CODE in named or (is_remote and "__main__" in named)
        return None if is_only_here else _Parcel(job.name, job)
    if not (job.own or job.call or callable(job.scored_on.performance)):
        return _Parcel(job.name, job)
    try:
        return _Parcel(job.name, pickle_with_code(job))
    except Exception:  # a user's __reduce__ can raise anything
        return None


def _open_and_run(parcel: _Parcel) -> Delivery:
    with warnings.catch_warnings(record=True) as caught:
        job = parcel.content
        files = run_job(pickle.loads(job) if isinstance(job, bytes) else job)
    return Delivery(files, [str(each.message) for each in caught])


def job_outcomes(
    jobs: Sequence[Job], scheduler: str | None, workers: int | None
) -> Generator[tuple[str, Delivery | BaseException], None, None]:
    """Each job's name with what it made, or its exception. Those that cannot be sent run here."""
    parcels = {job: _parcel(job, scheduler is not None) for job in jobs}
    if sendable := [parcel for parcel in parcels.values() if parcel is not None]:
        if scheduler is None:
            outcomes = outcomes_in_processes(_open_and_run, sendable, workers)
        else:
            outcomes = outcomes_on_cluster(_open_and_run, sendable, scheduler)
        with closing(outcomes):
            yield from ((sent.name, outcome) for sent, outcome in outcomes)
    for job in jobs:
        if parcels[job] is None:
            try:
                outcome: Delivery | BaseException = _open_and_run(_Parcel(job.name, job))
            except Exception as error:
                outcome = error
            yield job.name, outcome
