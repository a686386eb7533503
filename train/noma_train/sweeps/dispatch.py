"""Getting each job to a worker, and its files back."""

import pickle
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from noma_train.runtime import outcomes_in_processes
from noma_train.sweeps.cluster import outcomes_on_cluster
from noma_train.sweeps.jobs import Job, run_job
from noma_train.sweeps.own_code import pickle_with_code


@dataclass(frozen=True)
class _Parcel:
    """A job with the user's code in it. If a worker cannot open it, only this job fails."""

    name: str
    content: bytes


def _sendable(job: Job) -> Job | _Parcel | None:
    """None if the job holds something that cannot be pickled, such as an open file."""
    # A run folder names its sampler, so the worker that trains has to import the real one.
    if job.settings or not (job.own or callable(job.scored_on.performance)):
        return job
    try:
        return _Parcel(job.name, pickle_with_code(job))
    except Exception:  # a user's __reduce__ can raise anything
        return None


def _open_and_run(sent: Job | _Parcel) -> dict[str, bytes]:
    return run_job(pickle.loads(sent.content) if isinstance(sent, _Parcel) else sent)


def job_outcomes(
    jobs: Sequence[Job], scheduler: str | None, n_workers: int
) -> Generator[tuple[str, Any], None, None]:
    """Each job's name with its files or its exception. Those that cannot be sent run here."""
    parcels = {job: _sendable(job) for job in jobs}
    if sendable := [parcel for parcel in parcels.values() if parcel is not None]:
        if scheduler is None:
            outcomes = outcomes_in_processes(_open_and_run, sendable, n_workers)
        else:
            outcomes = outcomes_on_cluster(_open_and_run, sendable, scheduler)
        with closing(outcomes):
            yield from ((sent.name, outcome) for sent, outcome in outcomes)
    for job in jobs:
        if parcels[job] is None:
            try:
                outcome: Any = run_job(job)
            except Exception as error:
                outcome = error
            yield job.name, outcome
