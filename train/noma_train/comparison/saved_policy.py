"""The policy that a user's training function returned, as its job keeps it."""

import pickle
from dataclasses import dataclass
from pathlib import Path

from noma_gym import InputError, Scenario
from noma_gym.support import import_named, write_atomically
from noma_train.runtime import Row, json_text, stored_json

FORMAT_VERSION = 1
POLICY_RECORD, _PICKLE, _SCENARIO = "policy.json", "policy.pickle", "scenario.toml"
POLICY_FILES = POLICY_RECORD, _PICKLE


@dataclass(frozen=True)
class SavedPolicy:
    """A job folder, which `compare` takes as it takes a run folder.

    Attributes:
        scenario: The one that it was trained on.
        name: The label of its row.
        settings: Plain data, equal in the jobs that differ only in their seed. It names any
            `wrapper` that the policy was trained through.
        slots: Those that its training played.
    """

    folder: Path
    scenario: Scenario
    name: str
    settings: Row
    seed: int
    slots: int

    def write(self, pickled: bytes) -> bool:
        """Returns False if no file can hold the scenario, as when its sampler is a lambda."""
        try:
            self.scenario.save(self.folder / _SCENARIO, overwrite=True)
        except InputError:
            return False
        write_atomically(self.folder / _PICKLE, pickled)
        record = {name: getattr(self, name) for name in ("name", "settings", "seed", "slots")}
        text = json_text({"format_version": FORMAT_VERSION} | record)
        write_atomically(self.folder / POLICY_RECORD, text)
        return True

    @classmethod
    def load(cls, folder: Path) -> "SavedPolicy":
        """This leaves the pickle unopened."""
        with stored_json(folder / POLICY_RECORD, FORMAT_VERSION, "run that job again") as stored:
            described = str(stored["name"]), dict(stored["settings"]), int(stored["seed"])
            return cls(folder, Scenario.load(folder / _SCENARIO), *described, stored["slots"])

    def policy(self) -> object:
        path = self.folder / _PICKLE
        try:
            try:
                return pickle.loads(path.read_bytes())
            except ModuleNotFoundError as missing:  # it may be in the working folder
                import_named(f"{missing.name}:__name__")
                return pickle.loads(path.read_bytes())
        except Exception as error:
            raise InputError(
                f"cannot open {path} ({error!r}); it needs the modules and the version of Python "
                "that trained it"
            ) from error
