"""Playing a policy through one env, and checking that it uses no other in its place."""

import functools
import inspect
import math
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import SupportsFloat, cast

import gymnasium
import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete
from numpy.typing import ArrayLike

from noma_agents import Episode
from noma_agents.playing import Policy, play
from noma_agents.wrappers import FlatAction
from noma_gym import InputError, Scenario
from noma_gym.envs import UNWATCHED_READS, WATCHER, EpisodeBatch, SingleEnv, layers_of
from noma_gym.scenario import differing_fields
from noma_train.comparison.notes import FLAT_ACTIONS, LOOKS_AHEAD, REWARD_IGNORED

USE_A_FACTORY = "pass a class or function that makes the policy from the env that it is given"
_MOST_READS_OF_A_SLOT = 4


@contextmanager
def _watched_by(watcher: Callable[[EpisodeBatch, str], None] | None) -> Iterator[None]:
    token = WATCHER.set(watcher)
    try:
        yield
    finally:
        WATCHER.reset(token)


@dataclass
class Usage:
    """What some code has played: the scenarios and wrappers by `id`, and the episodes' keys."""

    scenarios: dict[int, Scenario] = field(default_factory=dict)
    wrappers: dict[int, object] = field(default_factory=dict)
    keys: set[int] = field(default_factory=set)


@contextmanager
def episodes_played() -> Iterator[Usage]:
    """What the code inside the block plays in this thread, as a factory that trains would."""
    usage = Usage()

    def watch(batch: EpisodeBatch, event: str) -> None:
        if event == "step" and not batch.slots.all():  # an episode's first
            usage.scenarios[id(batch.scenario)] = batch.scenario
            usage.keys.update(batch.keys.tolist())
            # An env does not know its wrappers, but a step comes through each of them.
            for frame, _ in traceback.walk_stack(inspect.currentframe()):
                caller = frame.f_locals.get("self") if frame.f_code.co_name == "step" else None
                if isinstance(caller, gymnasium.Wrapper):
                    usage.wrappers[id(caller)] = caller

    with _watched_by(watch):
        yield usage


class Supervisor(gymnasium.Wrapper):
    """The env that a policy is scored in. It watches every use of any env during `predict`.

    The policy may read this env, and those that follow it: the `held` ones from the start, and a
    `nearby` one of the same scenario from its first use. Any other env would show it stale values,
    unless the policy runs it as a simulator.
    """

    def __init__(
        self, env: gymnasium.Env, held: Iterable[SingleEnv] = (), nearby: Iterable[SingleEnv] = ()
    ) -> None:
        super().__init__(env)
        self.notes: dict[str, None] = {}  # in order, and each once
        self._scored = cast(SingleEnv, env.unwrapped).episodes
        self._followers = {each.episodes: each for each in held if each is not env.unwrapped}
        self._nearby = {each.episodes: each for each in nearby if each is not env.unwrapped}
        self._flat = next((each for each in layers_of(env) if isinstance(each, FlatAction)), None)
        self._fault: InputError | None = None

    def play(self, policy: Policy, seed: int, on_slot: Callable[..., None] | None) -> Episode:
        self._seed, self._takes_masks = (
            seed,
            "action_masks" in inspect.signature(policy.predict).parameters,
        )
        self._actions: list[object] = []
        self._rewards = self._utilities = 0.0
        slots_spent_reading: Counter[tuple[EpisodeBatch, bytes]] = Counter()

        @functools.wraps(policy.predict)
        def predict(*arguments: object, **keywords: object) -> object:
            self._read: set[EpisodeBatch] = set()
            self._driven: set[EpisodeBatch] = set()
            read_elsewhere = set()

            def note(batch: EpisodeBatch) -> None:
                if batch is not self._scored and batch not in self._followers:
                    read_elsewhere.add((batch, batch.keys.tobytes() + batch.slots.tobytes()))

            UNWATCHED_READS.append(note)
            try:
                with _watched_by(self._watch):
                    answer = policy.predict(*arguments, **keywords)
            finally:
                UNWATCHED_READS.remove(note)
            slots_spent_reading.update(read_elsewhere.copy())
            if self._fault:  # the policy caught it
                raise self._fault
            for batch in self._read - self._driven:
                raise self._stale(batch)
            return answer

        (episode,) = play(SimpleNamespace(predict=predict), self, seed, on_slot)
        scenario = self._scored.scenario
        # Another thread may be unrelated work, but that would not read one slot again and again.
        for (batch, _), n_slots in slots_spent_reading.items():
            if n_slots > max(_MOST_READS_OF_A_SLOT, scenario.horizon / 2):
                raise self._stale(batch)
        shown = np.array([self._rewards * scenario.max_performance, self._utilities])
        true = np.array([episode.value, episode.utility])
        if (abs(shown / scenario.horizon - true) > 1e-5 * scenario.max_performance).any():
            self.notes[REWARD_IGNORED] = None
        return episode

    def reset(
        self, *, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[object, dict[str, object]]:
        for follower in self._followers.values():
            follower.reset(seed=seed)
        return self.env.reset(seed=seed)

    def step(
        self, action: ArrayLike
    ) -> tuple[object, SupportsFloat, bool, bool, dict[str, object]]:
        action = self._fitted(action)
        for follower in self._followers.values():
            follower.step(action)
        result = _, reward, _, _, info = self.env.step(action)
        if self._nearby:
            self._actions.append(np.array(action))
        self._rewards += np.array(reward, float).sum()
        self._utilities += info.get("utility", math.nan)
        return result

    def _fitted(self, action: ArrayLike) -> ArrayLike:
        """Either form of an action that has several parts will do."""
        space = self.action_space
        if isinstance(space, Discrete) and self._flat and np.size(action) > 1:
            return self._flat.reverse_action(action)
        if isinstance(space, MultiDiscrete) and np.size(action) == 1 < len(space):
            if self._takes_masks:
                raise InputError(
                    f"it gives one number where {space} takes {len(space)}, and gets the masks of "
                    "that space; for flat actions and their masks, pass wrapper=FlatAction"
                )
            with suppress(InputError):  # the env says what it takes
                self._flat = self._flat or FlatAction(self.env)
                action = self._flat.action(action)
                self.notes[FLAT_ACTIONS] = None
        return action

    def _watch(self, batch: EpisodeBatch, event: str) -> None:
        if event == "reset":
            self._nearby.pop(batch, None)
        elif batch in self._nearby and batch not in self._followers:
            self._catch_up(self._nearby[batch])
        is_follower = batch in self._followers
        if self._fault or event == "copy" or (event == "read" and batch is self._scored):
            pass
        elif batch is self._scored or (is_follower and event == "step"):
            self._fault = InputError(
                f"it {event}s the env that it is scored in; to simulate, make another with "
                "gymnasium.make, and reset that one first"
            )
        elif event == "reset":
            self._followers.pop(batch, None)
            self._driven.add(batch)
        elif not batch.started or (is_follower and self._slots_ahead(batch)):
            self._fault = self._stale(batch)
        elif event == "step":
            self._driven.add(batch)
            if self._slots_ahead(batch) >= 0:
                self.notes[LOOKS_AHEAD] = None
        elif self._slots_ahead(batch) < 0 or batch.ended.all():
            self._read.add(batch)
        if self._fault:
            raise self._fault

    def _catch_up(self, env: SingleEnv) -> None:
        if differing_fields(env.scenario, self._scored.scenario):
            self._fault = self._stale(env.episodes)
            return
        self._followers[env.episodes] = env
        with _watched_by(None):
            env.reset(seed=self._seed)
            for action in self._actions:
                env.step(action)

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
