"""Playing a policy through one env, and checking that it uses no other in its place."""

import functools
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import gymnasium
import numpy as np

from noma_agents import Episode
from noma_agents.playing import play
from noma_gym import InputError, Scenario
from noma_gym.envs import UNWATCHED_READS, WATCHER, EpisodeBatch, NomaEnv
from noma_gym.scenario import differing_fields

USE_A_FACTORY = "pass a class or function that makes the policy from the env that it is given"
_MOST_READS_OF_A_SLOT = 4


@dataclass
class Usage:
    """The scenarios and the keys of the episodes that some code has played."""

    scenarios: dict[int, Scenario] = field(default_factory=dict)
    keys: set[int] = field(default_factory=set)


@contextmanager
def episodes_played() -> Iterator[Usage]:
    """What the code inside the block plays in this process, as a factory that trains would."""
    usage, just_reset = Usage(), set()

    def watch(batch: EpisodeBatch, event: str) -> None:
        if event == "reset":
            just_reset.add(id(batch))
        elif event == "step" and id(batch) in just_reset:
            just_reset.remove(id(batch))
            usage.scenarios[id(batch.scenario)] = batch.scenario
            usage.keys.update(batch.keys.tolist())

    token = WATCHER.set(watch)
    try:
        yield usage
    finally:
        WATCHER.reset(token)


@contextmanager
def _reads_in_other_threads() -> Iterator[list[tuple[EpisodeBatch, bytes]]]:
    """Each batch that is read, with the episodes and slots that it stands at."""
    reads = []

    def note(batch: EpisodeBatch) -> None:
        reads.append((batch, batch.keys.tobytes() + batch.slots.tobytes()))

    UNWATCHED_READS.append(note)
    try:
        yield reads
    finally:
        UNWATCHED_READS.remove(note)


class _Mirrored(gymnasium.Wrapper):
    """Takes other envs through the same episode."""

    def __init__(self, env: gymnasium.Env, mirrors: list[NomaEnv]) -> None:
        super().__init__(env)
        self._mirrors = mirrors

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        for mirror in self._mirrors:
            mirror.reset(seed=seed)
        return self.env.reset(seed=seed)

    def step(self, action: Any) -> Any:
        for mirror in self._mirrors:
            mirror.step(action)
        return self.env.step(action)


class Supervisor:
    """Watches every use of any env during `predict`.

    The policy may read `env`, and `mirrors`, which are envs of its own that are kept in step with
    `env`. Any other env would show it stale values, unless the policy runs it as a simulator.
    """

    def __init__(self, env: gymnasium.Env, mirrors: list[NomaEnv]) -> None:
        self.env, self._mirrors = env, mirrors
        self.looked_ahead = False
        self._scored: EpisodeBatch = env.unwrapped.episodes  # type: ignore[attr-defined]
        self._read: list[EpisodeBatch] = []
        self._driven: set[EpisodeBatch] = set()
        self._fault: InputError | None = None

    def play(self, policy: Any, seed: int, on_slot: Callable[..., None] | None = None) -> Episode:
        slots_spent_reading: Counter[tuple[EpisodeBatch, bytes]] = Counter()

        @functools.wraps(policy.predict)
        def predict(*arguments: Any, **keywords: Any) -> Any:
            self._read, self._driven = [], set()
            token = WATCHER.set(self._watch)
            try:
                with _reads_in_other_threads() as read_elsewhere:
                    answer = policy.predict(*arguments, **keywords)
            finally:
                WATCHER.reset(token)
            slots_spent_reading.update(set(read_elsewhere))
            if self._fault:  # the policy caught it
                raise self._fault
            for batch in self._read:
                if batch not in self._driven:
                    raise self._stale(batch)
            return answer

        env = _Mirrored(self.env, self._mirrors) if self._mirrors else self.env
        episode = play(SimpleNamespace(predict=predict), env, seed, on_slot)[0]
        # Another thread may be unrelated work, but that would not read one slot again and again.
        for (batch, _), n_slots in slots_spent_reading.items():
            if n_slots > max(_MOST_READS_OF_A_SLOT, self._scored.scenario.horizon / 2):
                raise self._stale(batch)
        return episode

    def _watch(self, batch: EpisodeBatch, event: str) -> None:
        is_mirror = any(mirror.episodes is batch for mirror in self._mirrors)
        if event == "read" and (is_mirror or batch is self._scored):
            return
        if batch is self._scored or (is_mirror and event == "step"):
            self._fault = InputError(
                f"it {event}s the env that it is scored in; to simulate, make another with "
                "gymnasium.make, and reset that one first"
            )
        elif event == "reset":
            self._mirrors[:] = [each for each in self._mirrors if each.episodes is not batch]
            self._driven.add(batch)
        elif not batch.started:
            self._fault = self._stale(batch)
        elif event == "step":
            self._driven.add(batch)
            self.looked_ahead |= self._slots_ahead(batch) >= 0
        elif self._slots_ahead(batch) < 0 or batch.ended.all():
            self._read.append(batch)
        if self._fault:
            raise self._fault

    def _slots_ahead(self, batch: EpisodeBatch) -> int:
        """How far a copy of the scored episode is beyond it. Negative for another episode."""
        same_episode = batch.keys == self._scored.keys[0]
        return int(np.where(same_episode, batch.slots - self._scored.slots[0], -1).max())

    def _stale(self, batch: EpisodeBatch) -> InputError:
        names = ", ".join(differing_fields(batch.scenario, self._scored.scenario))
        return InputError(
            "it reads an env other than the one that it is scored in"
            f"{f', whose scenario differs in {names}' if names else ''}, and would see stale "
            f"values; {USE_A_FACTORY}"
        )
