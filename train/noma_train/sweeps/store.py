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
from noma_train.comparison import POLICY_FILES, RESULTS
from noma_train.results import Record, episode_array
from noma_train.runtime import DAMAGE, Row, json_text, read_json, stored_json
from noma_train.sweeps.dispatch import Delivery
from noma_train.sweeps.jobs import FORMAT_VERSION, OUTPUT, RESULT, TRACEBACK, Job
from noma_train.sweeps.own_code import were_edited
from noma_train.training import TENSORBOARD

_EPISODES, _VALIDATION = ("scenario", "first_seed"), ("validations", "validation_episodes")


def write_job(job: Job, delivery: Delivery, folder: Path) -> None:
    """The result goes last, so a job that has one has all its files. A failure spares those."""
    own, files = folder / job.name, dict(delivery.files)
    for name in (OUTPUT, TRACEBACK, *(() if delivery.failure else (RESULT, *POLICY_FILES))):
        (own / name).unlink(missing_ok=True)
    if not delivery.failure:
        shutil.rmtree(own / TENSORBOARD, ignore_errors=True)
        if job.code and were_edited(job.digests or {}):  # its worker may have imported either text
            files[RESULT] = json_text(json.loads(files[RESULT]) | {"code": "edited"}).encode()
    for name in sorted(files, key=lambda name: name == RESULT):
        write_atomically(own / name, files[name])


def read_optima(job: Job, folder: Path) -> tuple[np.ndarray, dict[str, str]]:
    """With the versions that solved them. Raises InputError unless what is stored answers `job`."""
    with _opened(job, folder) as stored:
        optima = episode_array("optima", stored["result"], (len(job.seeds),))
        return optima, dict(stored["versions"])


def read_record(job: Job, folder: Path) -> tuple[Record | None, dict[str, str]]:
    """The same for an agent's job. There is no record if its training returned no policy."""
    with _opened(job, folder) as stored:
        if job.call and stored["result"] is None:
            return None, dict(stored["versions"])
        task = task_of(job.scored_on)
        n_users = task.count_users(stored["request"]["scenario"])
        record = Record.from_dict(stored["result"], len(job.seeds), n_users, task)
        return record, dict(stored["versions"])


def read_training(job: Job, folder: Path) -> tuple[list[str], list[Row]]:
    """Which of our tools a training function used, and the curve that it reported."""
    with _opened(job, folder) as stored:
        return list(stored["result"].get("uses", ())), list(stored["result"].get("curve", ()))


@contextmanager
def _opened(job: Job, folder: Path) -> Iterator[Row]:
    path = folder / job.name / RESULT
    with stored_json(path, FORMAT_VERSION, "delete it to redo that job") as stored:
        if differences := _request_differences(stored["request"], job):
            raise occupied(path, f"holds a job that differs in {', '.join(differences)}")
        yield stored


def can_reuse(job: Job, folder: Path, *, overwrite: bool) -> bool:
    path = folder / job.name / RESULT
    if not path.exists():
        return False
    try:
        (read_record if job.has_agent else read_optima)(job, folder)
        has_same_code = read_json(path).get("code", job.code) == job.code
        if job.settings and not has_same_code:
            raise occupied(path, "holds a run that other code trained")
    except InputError:
        if not overwrite:
            raise
        return False
    return job.is_reusable and has_same_code


def holds_another_agent(job: Job, folder: Path) -> bool:
    """Whether its folder holds the job of another label, whose result would not serve it."""
    with suppress(OSError, *DAMAGE):  # can_reuse reports these
        stored = read_json(folder / job.name / RESULT)
        is_same = job.is_reusable and not _request_differences(stored["request"], job)
        return stored.get("label", job.label) != job.label and not is_same
    return False


def stored_episodes(job: Job, folder: Path) -> int | None:
    """The number of episodes that its point holds, if those are of the same scenario and seeds."""
    path = folder / job.name / RESULT
    if not path.exists():  # without a bound, only the agents have jobs
        path = min(path.parents[1].glob(f"*/{RESULT}"), default=path)
    with suppress(OSError, *DAMAGE):
        stored, asked = read_json(path)["request"], _plain_request(job)
        if not differing_fields(*({x: each[x] for x in _EPISODES} for each in (stored, asked))):
            return int(stored["episodes"])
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


def _plain_request(job: Job) -> Row:
    return json.loads(json_text(job.request()))


def _request_differences(stored: Row, job: Job) -> list[str]:
    """Validation only draws the curve of a learner whose last model is scored."""
    differences = differing_fields(stored, _plain_request(job))
    return [name for name in differences if job.model != "last" or name not in _VALIDATION]
