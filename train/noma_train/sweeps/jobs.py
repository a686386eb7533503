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
from noma_train.runtime import Row, json_text, versions
from noma_train.sweeps.own_training import TrainingCall
from noma_train.training import Run, Settings, Wrap

FORMAT_VERSION = 1
RESULT, OUTPUT, TRACEBACK = "job.json", "output.txt", "traceback.txt"


@dataclass(frozen=True, eq=False)
class Job:
    """Scores one agent on one scenario or, if it has no agent, solves the optima.

    Attributes:
        name: Its folder within the sweep.
        label: Of its agent, or of the benchmark's entry. Several labels may share a folder's name.
        seeds: Of the episodes that are scored.
        spec: A scheduler, by name.
        settings: A learner, which is first trained on `trained_on`.
        digests: Of the user's modules that `settings` name, or of the files that `spec` reads.
        code: The `running_digest` of a learner or a training function.
        own: A policy or model that the user gave, or the factory that makes it.
        call: A user's training function, which is first run on `trained_on`.
        wrapper: What the agent is trained and scored through.
        model: Which of a run's models is scored.
    """

    name: str
    scored_on: Scenario
    seeds: range
    label: str = ""
    spec: str | None = None
    settings: Settings | None = None
    trained_on: Scenario | None = None
    digests: dict[str, str] | None = None
    code: str | None = None
    own: Player | Source | None = None
    call: TrainingCall | None = None
    wrapper: Wrap | None = None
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
            "settings": self.settings and self.settings.to_dict(),
            "digests": self.digests or None,
            "policy": self.own and self.own.origin,
            "call": self.call and self.call.request(),
            "wrapper": self.wrapper and getattr(self.wrapper, "__qualname__", "unnamed"),
            "model": None if self.model == "best" else self.model,
        }


def run_job(job: Job) -> dict[str, bytes]:
    """The job's files, by their paths within its folder."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        stored = {"format_version": FORMAT_VERSION, "request": job.request()}
        stored |= {"label": job.label, "code": job.code}
        stored |= {"versions": versions(), "result": _result(job, folder)}
        (folder / RESULT).write_bytes(json_text(stored).encode())
        paths = (path for path in folder.rglob("[!.]*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _result(job: Job, folder: Path) -> np.ndarray | Row | None:
    if not job.has_agent:
        return optimum_values(job.scored_on, job.seeds)
    if job.call and job.trained_on:
        scenarios = job.trained_on, job.scored_on
        return job.call.result(job.label, *scenarios, job.seeds, job.wrapper, folder)
    agent = job.own or Source(job.name, job.spec)
    if job.settings and job.trained_on:  # the run applies the wrapper itself
        run = Run(folder, job.trained_on, job.settings, wrap=job.wrapper)
        training.start(run, progress=False)
        agent = load_player(Source(job.name, run), job.scored_on, job.model)
    elif isinstance(agent, Source):
        agent = load_player(agent, job.scored_on, job.model, job.wrapper)
    return dataclasses.asdict(agent.record(job.seeds))
