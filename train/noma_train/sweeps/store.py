"""The finished jobs in a sweep's folder."""

import json
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from noma_gym import InputError
from noma_gym.scenario import differing_fields
from noma_gym.support import check_format_version, decode, occupied, write_atomically
from noma_train.comparison import DAMAGE, Record, episode_array
from noma_train.runtime import json_text
from noma_train.sweeps.jobs import FORMAT_VERSION, RESULT, Job
from noma_train.training import TENSORBOARD


class Finished(NamedTuple):
    result: Any  # a `Record`, or the optima
    versions: dict[str, str]


def write_job(files: dict[str, bytes], folder: Path) -> None:
    """The result goes last, so a job that has one has all its files."""
    (folder / RESULT).unlink(missing_ok=True)
    shutil.rmtree(folder / TENSORBOARD, ignore_errors=True)
    for name in sorted(files, key=lambda name: name == RESULT):
        write_atomically(folder / name, files[name])


def read_job(job: Job, folder: Path) -> Finished:
    """Raises InputError if what is stored does not answer `job`."""
    path = folder / job.name / RESULT
    try:
        stored = json.loads(decode(path.read_bytes()))
        check_format_version(stored["format_version"], FORMAT_VERSION, path)
        if differences := _request_differences(stored["request"], job):
            raise occupied(path, f"holds a job that differs in {', '.join(differences)}")
        if job.has_agent:
            n_users = job.scored_on.n_users
            result: Any = Record.from_dict(stored["result"], len(job.seeds), n_users)
        else:
            result = episode_array("optima", stored["result"], (len(job.seeds),))
        return Finished(result, dict(stored["versions"]))
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path} is damaged ({error!r}); delete it to redo that job") from error


def can_reuse(job: Job, folder: Path, *, overwrite: bool) -> bool:
    """A user's policy or model is always scored again.

    It can depend on any file, module or variable, so nothing could prove it unchanged.
    """
    if not (folder / job.name / RESULT).exists():
        return False
    try:
        read_job(job, folder)
    except InputError:
        if not overwrite:
            raise
        return False
    return job.own is None


def stored_episodes(job: Job, folder: Path) -> int | None:
    """The number of episodes in the stored job, if it differs from `job` in nothing else."""
    try:
        request = json.loads(decode((folder / job.name / RESULT).read_bytes()))["request"]
        return (
            int(request["episodes"]) if _request_differences(request, job) == ["episodes"] else None
        )
    except (FileNotFoundError, NotADirectoryError, *DAMAGE):  # read_job reports damage
        return None


def _request_differences(stored: dict[str, Any], job: Job) -> list[str]:
    return differing_fields(stored, json.loads(json_text(job.request())))
