"""The run folder: what one training run leaves on disk."""

import dataclasses
import math
import operator
import shutil
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from noma_gym import InputError, Scenario
from noma_gym.support import checks, write_atomically
from noma_train.reporting import Row
from noma_train.runtime import csv_text, json_text, stored_json, versions
from noma_train.training.settings import Settings

if TYPE_CHECKING:
    from noma_agents.learned import TrainedAgent

FORMAT_VERSION = 1
RECORD, SCENARIO, TENSORBOARD = "run.json", "scenario.toml", "tensorboard"
_CURVE = "curve.csv"


def _curve_point(stored: Row) -> Row:
    """JSON holds a missing score as null."""
    names = ("score", "value", "violation_slots")
    numbers = {name: math.nan if stored[name] is None else stored[name] + 0.0 for name in names}
    return {"steps": operator.index(stored["steps"])} | numbers


@dataclass
class Run:
    """A training run, finished or not.

    Attributes:
        curve: One point for each validation: `steps`, `score`, `value` and `violation_slots`.
        resumed_at_steps: The checkpoints from which training went on, after an interruption or
            to extend the run.
    """

    folder: Path
    scenario: Scenario
    settings: Settings
    versions: dict[str, str] = field(default_factory=versions)
    curve: list[Row] = field(default_factory=list, repr=False)
    resumed_at_steps: list[int] = field(default_factory=list)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> "Run":
        path = Path(folder) / RECORD
        if not path.is_file():
            raise InputError(f"{folder} is not a run folder, since it has no {RECORD}")
        with stored_json(path, FORMAT_VERSION, "restore it, or train again") as stored:
            scenario = Scenario.load(path.with_name(SCENARIO))
            try:
                settings = Settings(**stored["settings"]).checked()
            except InputError as error:
                raise InputError(f"{path} is damaged: {error}") from error
            curve, resumed_at = [*map(_curve_point, stored["curve"])], stored["resumed_at_steps"]
            return cls(Path(folder), scenario, settings, stored["versions"], curve, resumed_at)

    @property
    def steps_done(self) -> int:
        return self.curve[-1]["steps"] if self.curve else 0

    @property
    def finished(self) -> bool:
        return self.steps_done >= self.settings.steps

    @property
    def best(self) -> Row:
        """The point of the curve at which the best model was saved."""
        return max(self.curve, key=lambda point: point["value"])

    def model_path(self, model: str = "best") -> Path:
        return self.folder / f"{checks.choice('model', model, ('best', 'last'))}_model.zip"

    def agent(self, env: object = None, model: str = "best") -> "TrainedAgent":
        """The "best" or "last" model, for `env` or else the run's own scenario."""
        from noma_agents.learned import load_agent

        agent = load_agent(self.model_path(model), self.scenario if env is None else env)
        agent.require_same_actions(self.scenario)
        agent.notes = []  # they guess at the training, which the settings describe
        return agent

    def to_dict(self) -> Row:
        return {
            "format_version": FORMAT_VERSION,
            "settings": dataclasses.asdict(self.settings),
            "versions": self.versions,
            "resumed_at_steps": self.resumed_at_steps,
            "curve": self.curve,
        }

    def write_record(self) -> None:
        write_atomically(self.folder / _CURVE, csv_text(self.curve))
        write_atomically(self.folder / RECORD, json_text(self.to_dict()))

    def begin(self) -> None:
        """Make the folder this run's. Files that belong to no run stay."""
        for path in (self.folder / RECORD, self.model_path("last"), self.model_path("best")):
            path.unlink(missing_ok=True)
        shutil.rmtree(self.folder / TENSORBOARD, ignore_errors=True)
        self.scenario.save(self.folder / SCENARIO, overwrite=True)
        self.write_record()
