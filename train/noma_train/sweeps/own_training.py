"""Running a user's training function, and scoring and saving the policy that it returns."""

import dataclasses
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import cast

from noma_agents.aids import note_use, noting_uses
from noma_agents.classical import Agent
from noma_agents.playing import pickle_with_code
from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.envs import watched_by
from noma_gym.support import checks
from noma_train.comparison import Learner, SavedPolicy, Source, load_player
from noma_train.runtime import Row
from noma_train.sweeps.own_code import own_code_by_value
from noma_train.sweeps.training_envs import TrainingEnvs
from noma_train.sweeps.training_log import ONE_PROCESS, TrainingLog
from noma_train.training import Wrap

NO_POLICY = "the training function returned no policy"


@dataclass(frozen=True)
class TrainingCall:
    """`function(envs, seed, **keywords)`, which may play `steps` slots."""

    function: Callable[..., object]
    keywords: dict[str, object]
    seed: int
    steps: int

    @classmethod
    def of(cls, learner: Learner, seed: int, steps: object) -> "TrainingCall":
        function, keywords = cast(Callable[..., object], learner.name), dict(learner.options)
        steps = checks.whole("steps", keywords.pop("steps", steps), 1)
        try:
            inspect.signature(function).bind(None, seed=seed, **keywords)
        except TypeError as error:
            raise InputError(
                f"a training function is called as train(envs, seed): {error}"
            ) from None
        return cls(function, keywords, seed, steps)

    @property
    def name(self) -> str:
        named = getattr(self.function, "func", self.function)
        return f"{named.__module__}:{getattr(named, '__qualname__', type(named).__name__)}"

    def request(self) -> Row:
        keywords = repr(self.keywords)
        return {"function": self.name, "keywords": keywords, "seed": self.seed, "steps": self.steps}

    def result(
        self,
        label: str,
        trained_on: Scenario,
        scored_on: Scenario,
        seeds: Sequence[int],
        wrapper: Wrap | None,
        folder: Path,
    ) -> Row | None:
        """Its `Record` with its `uses` and `curve`, or None if the function returns no policy."""
        envs = TrainingEnvs(trained_on, self.seed, self.steps, wrapper)
        with noting_uses() as uses:
            # A class that the function returns may go on training while it is made.
            with watched_by(partial(envs.log.watch, set(map(key_of_seed, seeds)))):
                if (returned := self._train(envs)) is None:
                    return None
                policy = envs.for_scoring(returned)
                pickled = _pickled(policy, envs.log)  # before playing changes it
                player = load_player(Source(label, policy), scored_on, wrap=wrapper)
            log = dataclasses.replace(envs.log)  # scoring may step an env that the policy holds
            note_use(player.policy.uses if isinstance(player.policy, Agent) else "")
            record = player.record(seeds)
        notes = [*record.notes, *log.notes(trained_on, self.steps, record.episodes["value"])]
        notes += [f"It uses {each}." for each in uses]
        settings = self.request() | {"seed": None}
        if wrapper:
            settings["wrapper"] = getattr(wrapper, "__qualname__", "of its sweep")
        saved = SavedPolicy(folder, trained_on, label, settings, self.seed, log.slots)
        if not (pickled and saved.write(pickled)):
            notes.append("Its policy or its scenario cannot be pickled, so its job keeps neither.")
        added = {"notes": notes, "training_slots": log.slots, "uses": uses, "curve": log.curve}
        return dataclasses.asdict(record) | added

    def _train(self, envs: TrainingEnvs) -> object:
        try:
            return self.function(envs, seed=self.seed, **self.keywords)
        except (EOFError, ConnectionError) as error:  # all that SubprocVecEnv says of its workers
            error.add_note(f"If it ran envs in other processes: {ONE_PROCESS}.")
            raise


def _pickled(policy: object, log: TrainingLog) -> bytes | None:
    process, log.process = log.process, None  # the policy may hold envs, and is loaded elsewhere
    try:
        with own_code_by_value():
            return pickle_with_code(policy)
    except Exception:  # a user's object can refuse with any error
        return None
    finally:
        log.process = process
