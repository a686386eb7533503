"""The finished jobs in a sweep's folder."""

import glob
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from noma_agents.registry import DEFAULT_SCHEDULER
from noma_gym import InputError
from noma_gym.scenario import differing_fields
from noma_gym.support import occupied, write_atomically
from noma_gym.tasks import task_of
from noma_train.comparison import RESULTS, Record, episode_array
from noma_train.reporting import Row
from noma_train.runtime import DAMAGE, json_text, read_json, stored_json
from noma_train.sweeps.jobs import FORMAT_VERSION, RESULT, Job
from noma_train.training import TENSORBOARD


def write_job(files: dict[str, bytes], folder: Path) -> None:
    """The result goes last, so a job that has one has all its files."""
    (folder / RESULT).unlink(missing_ok=True)
    shutil.rmtree(folder / TENSORBOARD, ignore_errors=True)
    for name in sorted(files, key=lambda name: name == RESULT):
        write_atomically(folder / name, files[name])


def read_optima(job: Job, folder: Path) -> tuple[np.ndarray, dict[str, str]]:
    """With the versions that solved them. Raises InputError unless what is stored answers `job`."""
    with _opened(job, folder) as stored:
        optima = episode_array("optima", stored["result"], (len(job.seeds),))
        return optima, dict(stored["versions"])


def read_record(job: Job, folder: Path) -> tuple[Record, dict[str, str]]:
    """The same for an agent's job."""
    with _opened(job, folder) as stored:
        task = task_of(job.scored_on)
        n_users = task.count_users(stored["request"]["scenario"])
        record = Record.from_dict(stored["result"], len(job.seeds), n_users, task)
        return record, dict(stored["versions"])


@contextmanager
def _opened(job: Job, folder: Path) -> Iterator[Row]:
    path = folder / job.name / RESULT
    with stored_json(path, FORMAT_VERSION, "delete it to redo that job") as stored:
        if differences := _request_differences(stored["request"], job):
            raise occupied(path, f"holds a job that differs in {', '.join(differences)}")
        yield stored


def can_reuse(job: Job, folder: Path, *, overwrite: bool) -> bool:
    if not (folder / job.name / RESULT).exists():
        return False
    try:
        (read_record if job.has_agent else read_optima)(job, folder)
    except InputError:
        if not overwrite:
            raise
        return False
    return job.is_reusable


def stored_episodes(job: Job, folder: Path) -> int | None:
    """The number of episodes in the stored job, if it differs from `job` in nothing else."""
    with suppress(OSError, *DAMAGE):  # can_reuse reports these
        request = read_json(folder / job.name / RESULT)["request"]
        if _request_differences(request, job) == ["episodes"]:
            return int(request["episodes"])
    return None


def earlier_reference(point_folder: Path) -> str | None:
    """Version 0.1 measured every task from the default task's reference, as this point may be."""
    with suppress(OSError, *DAMAGE):
        if read_json(point_folder / RESULTS)["reference"] == DEFAULT_SCHEDULER:
            return DEFAULT_SCHEDULER
    return None


def stored_versions(folder: Path, learner_folder: str) -> set[str]:
    """The versions of noma-gym that trained this learner, at any point of the sweep."""
    found = set()
    for path in folder.glob(f"*/{glob.escape(learner_folder)}/seed-*/{RESULT}"):
        with suppress(OSError, *DAMAGE):
            found.add(str(read_json(path)["versions"]["noma-gym"]))
    return found


def _request_differences(stored: Row, job: Job) -> list[str]:
    return differing_fields(stored, json.loads(json_text(job.request())))
