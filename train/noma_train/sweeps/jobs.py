"""One job of a sweep. It carries all that it needs and returns all its files, so needs no disk."""

import dataclasses
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noma_gym import Scenario
from noma_train import training
from noma_train.comparison import Player, Source, load_player
from noma_train.protocol import optimum_values
from noma_train.reporting import Row
from noma_train.runtime import json_text, versions
from noma_train.sweeps.own_training import TrainingCall
from noma_train.training import Run, Settings

FORMAT_VERSION = 1
RESULT = "job.json"


@dataclass(frozen=True, eq=False)
class Job:
    """Scores one agent on one scenario or, if it has no agent, solves the optima.

    Attributes:
        name: Its folder within the sweep.
        seeds: Of the episodes that are scored.
        spec: A scheduler, by name.
        settings: A learner, which is first trained on `trained_on`.
        digests: Of the user's modules that `settings` name, or of the files that `spec` reads.
        own: A policy or model that the user gave, or the factory that makes it.
        call: A user's training function, which is first run on `trained_on`.
        model: Which of a run's models is scored.
    """

    name: str
    scored_on: Scenario
    seeds: range
    spec: str | None = None
    settings: Settings | None = None
    trained_on: Scenario | None = None
    digests: dict[str, str] | None = None
    own: Player | Source | None = None
    call: TrainingCall | None = None
    model: str = "best"

    @property
    def has_agent(self) -> bool:
        return bool(self.spec or self.settings or self.own or self.call)

    @property
    def is_reusable(self) -> bool:
        """A user's policy can depend on any file or variable, so nothing proves it unchanged."""
        return self.own is None and not (self.call and self.digests is None)

    def request(self) -> Row:
        """What decides the result. A stored result counts only if its request is the same."""
        return {
            "scenario": self.scored_on.to_dict(),
            "trained_on": self.trained_on and self.trained_on.to_dict(),
            "first_seed": self.seeds[0],
            "episodes": len(self.seeds),
            "spec": self.spec,
            "settings": self.settings and dataclasses.asdict(self.settings),
            "digests": self.digests or None,
            "policy": self.own and self.own.origin,
            "call": self.call and self.call.request(),
            "model": None if self.model == "best" else self.model,
        }


def run_job(job: Job) -> dict[str, bytes]:
    """The job's files, by their paths within its folder."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        stored = {"format_version": FORMAT_VERSION, "request": job.request()}
        stored |= {"versions": versions(), "result": _result(job, folder)}
        (folder / RESULT).write_bytes(json_text(stored).encode())
        paths = (path for path in folder.rglob("[!.]*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _result(job: Job, folder: Path) -> np.ndarray | Row:
    if not job.has_agent:
        return optimum_values(job.scored_on, job.seeds)
    agent = job.own or Source(job.name, job.spec)
    if job.settings and job.trained_on:
        run = training.start(Run(folder, job.trained_on, job.settings), progress=False)
        agent = Source(job.name, run)
    slots = None
    if job.call and job.trained_on:
        policy, slots = job.call.train(job.trained_on, job.seeds)
        agent = Source(job.name, policy)
    player = load_player(agent, job.scored_on, job.model) if isinstance(agent, Source) else agent
    record = player.record(job.seeds)
    return dataclasses.asdict(record) | {"training_slots": slots}
