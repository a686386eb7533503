"""The run folder: what one training run leaves on disk."""

import math
import operator
import pickle
import shutil
import warnings
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from noma_gym import InputError, Scenario
from noma_gym.envs import scenario_of
from noma_gym.support import checks, import_named, write_atomically
from noma_train.runtime import Row, csv_text, json_text, stored_json, versions
from noma_train.training.settings import Settings
from noma_train.training.wrapping import Wrap, WrappedModel, is_importable, pickled, wrapper_name

if TYPE_CHECKING:
    from noma_agents.learned import TrainedAgent

FORMAT_VERSION = 1
RECORD, SCENARIO, TENSORBOARD = "run.json", "scenario.toml", "tensorboard"
_CURVE, _WRAPPER = "curve.csv", "wrapper.pickle"


def _curve_point(stored: Row) -> Row:
    """JSON holds a missing score as null."""
    names = ("score", "value", "violation_slots")
    numbers = {name: math.nan if stored[name] is None else stored[name] + 0.0 for name in names}
    return {"steps": operator.index(stored["steps"])} | numbers


@dataclass
class Run:
    """A training run, finished or not, as `train` returns it and its folder holds it.

    Attributes:
        folder: The run folder.
        scenario: What it was trained on.
        settings: Every other option of `train`, with the defaults filled in.
        versions: Of noma-gym and of the libraries that began it.
        curve: A dict for each validation: `steps`, `score`, and the episodes' mean `value` and
            `violation_slots`. The score is NaN if the scenario has no bound.
        resumed_at_steps: The checkpoints from which training went on, after an interruption or
            to extend the run.
        wrap: The wrapper that a new run was given. `load_wrapper` finds it for any run.
    """

    folder: Path
    scenario: Scenario
    settings: Settings
    versions: dict[str, str] = field(default_factory=versions)
    curve: list[Row] = field(default_factory=list, repr=False)
    resumed_at_steps: list[int] = field(default_factory=list)
    wrap: Wrap | None = field(default=None, repr=False, compare=False)

    @classmethod
    def load(cls, folder: str | PathLike[str], *, problem: object = None) -> "Run":
        """Read a run folder. This imports none of its code and opens none of its pickles.

        Args:
            folder: What `train` wrote.
            problem: The `Problem` that it was trained on, which playing needs. Another is refused.
        """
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
            run = cls(Path(folder), scenario, settings, stored["versions"], curve, resumed_at)
        if problem is not None:
            if scenario.problem is None:
                raise InputError(f"{folder} was not trained on a problem; drop problem")
            with warnings.catch_warnings(action="ignore"):  # it would only note the difference
                run.scenario = scenario.replace(problem=problem)
            if run.scenario != scenario:
                raise InputError(
                    f"{folder} was trained on a problem with other settings or code, "
                    f"{scenario.to_dict()['problem']['name']}; give that one, or train again"
                )
        return run

    @property
    def steps_done(self) -> int:
        """The slots trained on, up to the last checkpoint."""
        return self.curve[-1]["steps"] if self.curve else 0

    @property
    def finished(self) -> bool:
        """Whether it has done all of its `steps`."""
        return self.steps_done >= self.settings.steps

    @property
    def best(self) -> Row:
        """The point of the curve with the highest `value`, where the best model was saved."""
        return max(self.curve, key=lambda point: point["value"])

    def model_path(self, model: str = "best") -> Path:
        """The .zip of the "best" or the "last" model."""
        return self.folder / f"{checks.choice('model', model, ('best', 'last'))}_model.zip"

    def load_wrapper(self) -> Wrap | None:
        """The `wrapper` that it was trained through, or None. This runs that wrapper's code."""
        name, path = self.settings.wrapper, self.folder / _WRAPPER
        if self.wrap or not name:
            return self.wrap
        if is_importable(name):
            return import_named(name)
        try:
            return pickle.loads(path.read_bytes())
        except Exception as error:  # unpickling can raise anything
            raise InputError(f"cannot read the run's wrapper {name} in {path}: {error}") from error

    def agent(
        self, env: object = None, model: str = "best", *, inside: Wrap | None = None
    ) -> "TrainedAgent | WrappedModel":
        """One of its models, with `predict`. The file is a pickle, so you must trust the folder.

        Args:
            env: An environment or a `Scenario` to play. Default: the run's own scenario.
            model: "best" or "last".
            inside: For a run with a wrapper, one to put under it, unless they are the same.

        Returns:
            A `TrainedAgent`, which plays the plain env. A run with a wrapper gives a model that
            plays its attribute `env`, which has that wrapper.
        """
        from noma_agents.learned import load_agent, read_model, require_same_actions

        played, path = self.scenario if env is None else env, self.model_path(model)
        if wrap := self.load_wrapper():
            require_same_actions(self.scenario, scenario_of(played))
            if inside and wrapper_name(inside) == self.settings.wrapper:
                inside = None
            return WrappedModel(read_model(path).policy, scenario_of(played), inside, wrap)
        agent = load_agent(path, played)
        agent.require_same_actions(self.scenario)
        agent.notes = []  # they guess at the training, which the settings describe
        return agent

    def to_dict(self) -> Row:
        """What run.json holds."""
        return {
            "format_version": FORMAT_VERSION,
            "settings": self.settings.to_dict(),
            "versions": self.versions,
            "resumed_at_steps": self.resumed_at_steps,
            "curve": self.curve,
        }

    def write_record(self) -> None:
        """Write run.json and curve.csv."""
        write_atomically(self.folder / _CURVE, csv_text(self.curve))
        write_atomically(self.folder / RECORD, json_text(self.to_dict()))

    def begin(self) -> None:
        """Make the folder this run's. Files that belong to no run stay."""
        wrap = self.load_wrapper()
        kept = pickled(wrap) if wrap and not is_importable(str(self.settings.wrapper)) else None
        for path in (self.folder / RECORD, self.model_path("last"), self.model_path("best")):
            path.unlink(missing_ok=True)
        if kept:
            write_atomically(self.folder / _WRAPPER, kept)
        shutil.rmtree(self.folder / TENSORBOARD, ignore_errors=True)
        self.scenario.save(self.folder / SCENARIO, overwrite=True)
        self.write_record()
