"""The policy that a user's training function returned, as its job keeps it."""

import pickle
from dataclasses import dataclass
from pathlib import Path

from noma_agents.playing import pickle_with_code
from noma_gym import InputError, Scenario
from noma_gym.support import import_named, write_atomically
from noma_train.runtime import json_text, stored_json

FORMAT_VERSION = 1
POLICY_RECORD, _PICKLE, _SCENARIO = "policy.json", "policy.pickle", "scenario.toml"
POLICY_FILES = POLICY_RECORD, _PICKLE


@dataclass(frozen=True)
class SavedPolicy:
    """A job folder, which `compare` takes as it takes a run folder.

    Attributes:
        scenario: The one that it was trained on.
        name: The label of its row.
        settings: Plain data, equal in the jobs that differ only in their seed.
        slots: Those that its training played.
    """

    folder: Path
    scenario: Scenario
    name: str
    settings: object
    seed: int
    slots: int | None

    @staticmethod
    def write(
        folder: Path,
        policy: object,
        trained_on: Scenario,
        *,
        name: str,
        settings: object,
        seed: int,
        slots: int | None,
    ) -> bool:
        """Returns whether the policy and its scenario could be saved."""
        try:
            pickled = pickle_with_code(policy)
            trained_on.save(folder / _SCENARIO, overwrite=True)
        except Exception:  # a user's object can refuse with any error
            return False
        write_atomically(folder / _PICKLE, pickled)
        record = {"name": name, "settings": settings, "seed": seed, "slots": slots}
        write_atomically(
            folder / POLICY_RECORD, json_text({"format_version": FORMAT_VERSION} | record)
        )
        return True

    @classmethod
    def load(cls, folder: Path) -> "SavedPolicy":
        """This leaves the pickle unopened."""
        with stored_json(folder / POLICY_RECORD, FORMAT_VERSION, "run that job again") as stored:
            described = str(stored["name"]), stored["settings"], int(stored["seed"])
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
