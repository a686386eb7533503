"""One job of a sweep. It carries all that it needs and returns all its files, so needs no disk."""

import dataclasses
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from noma_gym import Scenario
from noma_train.comparison import Source, prepare, record_player
from noma_train.protocol import optimum_values
from noma_train.runtime import json_text, versions
from noma_train.training import Run, Settings, start

FORMAT_VERSION = 1
RESULT = "job.json"

# SB3 draws from global generators, so two jobs in the threads of one worker would interfere.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True, eq=False)
class Job:
    """Train and score a learner (`settings`), score a scheduler (`spec`), or solve the optima."""

    name: str  # its folder within the sweep
    scored_on: Scenario
    seeds: range  # of the episodes that it is scored on
    spec: str | None = None
    settings: Settings | None = None
    trained_on: Scenario | None = None

    def request(self) -> dict[str, Any]:
        """What decides the result. A stored result counts only if its request is the same."""
        return {
            "scenario": self.scored_on.to_dict(),
            "trained_on": self.trained_on and self.trained_on.to_dict(),
            "first_seed": self.seeds[0],
            "episodes": len(self.seeds),
            "spec": self.spec,
            "settings": self.settings and dataclasses.asdict(self.settings),
        }


def run_job(job: Job) -> dict[str, bytes]:
    """The job's files, by their paths within its folder."""
    with _one_at_a_time, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        stored = {
            "format_version": FORMAT_VERSION,
            "request": job.request(),
            "versions": versions(),
        }
        result = json_text(stored | {"result": _result(job, folder)}).encode()
        paths = (path for path in folder.rglob("[!.]*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths} | {
            RESULT: result
        }


def _result(job: Job, folder: Path) -> Any:
    policy: Run | str | None = job.spec
    if job.settings and job.trained_on:
        policy = start(Run(folder, job.trained_on, job.settings), progress=False)
    if policy is None:
        return optimum_values(job.scored_on, job.seeds)
    player = prepare(Source(job.name, policy), job.scored_on, "best")
    return dataclasses.asdict(record_player(job.name, player, job.seeds))
