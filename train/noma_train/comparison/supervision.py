"""Playing a policy through one env, and checking that it uses no other in its place."""

import functools
import inspect
import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from types import SimpleNamespace
from typing import SupportsFloat, cast

import gymnasium
import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete
from numpy.typing import ArrayLike

from noma_agents import Episode
from noma_agents.playing import Policy, play
from noma_agents.wrappers import FlatAction
from noma_gym import InputError
from noma_gym.envs import (
    OVERHEARING,
    WATCHER,
    EpisodeBatch,
    SingleEnv,
    layers_of,
    parts_of,
    watched_by,
)
from noma_gym.scenario import differing_fields
from noma_train.comparison import notes
from noma_train.comparison.holdings import USE_A_FACTORY, Holdings, cores_of, is_among

_MOST_READS_OF_A_SLOT = 4
_JOINING = threading.Lock()  # several workers of a policy may meet an env at once


def _unheard() -> AbstractContextManager[None]:
    """Or a supervisor in another thread would take our use of an env for its policy's."""
    return watched_by(WATCHER.get() or (lambda *_: None))


def _outside(parts: Sequence[object], *batches: EpisodeBatch) -> Sequence[object]:
    theirs = {key for batch in batches for key in parts_of(batch)}
    return [each for each in parts if not is_among(each, theirs)]


class Supervisor(gymnasium.Wrapper):
    """The env that a policy is scored in. It watches every use of any env during `predict`.

    The policy may read this env, and those of the same scenario that follow it: the ones that it
    holds from the start, and one in its module from its first use. Any other env would show it
    stale values, unless the policy runs it as a simulator.
    """

    def __init__(self, env: gymnasium.Env, held: Holdings) -> None:
        super().__init__(env)
        self.notes: dict[str, None] = {}  # in order, and each once
        with _unheard():
            self._scored = cast(SingleEnv, env.unwrapped).episodes
        self._flat = next((each for each in layers_of(env) if isinstance(each, FlatAction)), None)
        self._fault: InputError | None = None
        self._nearby = self._others(held.module_envs)
        # Nothing tells when a part is read, so its env has to follow from the start.
        self._kept, self._kept_in_module = held.parts, held.module_parts
        kept = [*held.parts, *held.module_parts]
        lenders = [x for batch, x in self._nearby.items() if len(_outside(kept, batch)) < len(kept)]
        self._followers = {
            batch: env
            for batch, env in self._others([*held.envs, *lenders]).items()
            if not self._differing(batch)
        }

    def _others(self, envs: Iterable[object]) -> dict[EpisodeBatch, SingleEnv]:
        with _unheard():
            return {each.episodes: each for each in cores_of(envs) if each is not self.unwrapped}

    def _excuse_parts_of(self, *live: EpisodeBatch) -> None:
        if self._kept or self._kept_in_module:
            self._kept = _outside(self._kept, *live)
            self._kept_in_module = _outside(self._kept_in_module, *live)

    def play(self, policy: Policy, seed: int, on_slot: Callable[..., None] | None) -> Episode:
        self._excuse_parts_of(self._scored, *self._followers)
        self._seed, self._thread = seed, threading.current_thread()
        self._takes_masks = "action_masks" in inspect.signature(policy.predict).parameters
        self._actions: list[object] = []
        self._rewards = self._utilities = 0.0
        slots_spent_reading: Counter[tuple[EpisodeBatch, bytes]] = Counter()

        @functools.wraps(policy.predict)
        def predict(*arguments: object, **keywords: object) -> object:
            self._read: set[EpisodeBatch] = set()
            self._driven: set[EpisodeBatch] = set()
            self._read_elsewhere: set[tuple[EpisodeBatch, bytes]] = set()
            OVERHEARING.append(self._overhear)
            try:
                with watched_by(self._watch):
                    answer = policy.predict(*arguments, **keywords)
            finally:
                OVERHEARING.remove(self._overhear)
            slots_spent_reading.update(self._read_elsewhere.copy())
            if self._fault:  # the policy caught it
                raise self._fault
            for batch in self._read - self._driven:
                raise self._stale(batch)
            self._excuse_parts_of(*self._driven)
            return answer

        with _unheard():
            (episode,) = play(SimpleNamespace(predict=predict), self, seed, on_slot)
        scenario = self._scored.scenario
        # Another thread may be unrelated work, but that would not read one slot again and again.
        for (batch, _), n_slots in slots_spent_reading.items():
            if n_slots > max(_MOST_READS_OF_A_SLOT, scenario.horizon / 2):
                raise self._stale(batch)
        if self._kept:
            raise InputError(
                "it keeps part of an env other than the one that it is scored in, and would see "
                f"stale values; {USE_A_FACTORY}"
            )
        if self._kept_in_module:
            self.notes[notes.STALE_GLOBAL] = None
        shown = np.array([self._rewards * scenario.max_performance, self._utilities])
        true = np.array([episode.value, episode.utility])
        if (abs(shown / scenario.horizon - true) > 1e-5 * scenario.max_performance).any():
            self.notes[notes.REWARD_IGNORED] = None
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
                self.notes[notes.FLAT_ACTIONS] = None
        return action

    def _watch(self, batch: EpisodeBatch, event: str) -> None:
        if event == "reset":
            self._nearby.pop(batch, None)
        elif batch in self._nearby and not self._join(batch) and event != "lend":
            self._fault = self._stale(batch)
        is_follower = batch in self._followers
        if self._fault or event == "copy" or (event in ("read", "lend") and batch is self._scored):
            pass
        elif batch is self._scored or (is_follower and event == "step"):
            self._fault = InputError(
                f"it {event}s the env that it is scored in; to simulate, make another with "
                "gymnasium.make, and reset that one first"
            )
        elif event == "reset":
            self._followers.pop(batch, None)
            self._driven.add(batch)
        elif (not batch.started and event != "lend") or (is_follower and self._slots_ahead(batch)):
            self._fault = self._stale(batch)
        elif event == "step":
            self._driven.add(batch)
            if self._slots_ahead(batch) >= 0:
                self.notes[notes.LOOKS_AHEAD] = None
        elif self._slots_ahead(batch) < 0 or batch.ended.all():
            self._read.add(batch)
        if self._fault:
            raise self._fault

    def _overhear(self, batch: EpisodeBatch, event: str) -> None:
        """In another thread. An env that some other thread is playing is left alone."""
        if batch in self._nearby:
            others = (each.ident for each in threading.enumerate() if each is not self._thread)
            with _JOINING:
                if batch.driver not in others:
                    self._join(batch)
        if self._slots_ahead(batch) and (event != "copy" or batch in self._nearby):
            self._read_elsewhere.add((batch, batch.keys.tobytes() + batch.slots.tobytes()))

    def _join(self, batch: EpisodeBatch) -> bool:
        """Bring an env of the policy's module to the present slot, unless its scenario differs."""
        if batch not in self._followers and not self._differing(batch):
            env = self._nearby[batch]
            with watched_by(lambda *_: None):
                env.reset(seed=self._seed)
                for action in self._actions:
                    env.step(action)
            self._followers[batch] = env
        return batch in self._followers

    def _slots_ahead(self, batch: EpisodeBatch) -> int:
        """How far a copy of the scored episode is beyond it. Negative for another episode."""
        same_episode = batch.keys == self._scored.keys[0]
        return int(np.where(same_episode, batch.slots - self._scored.slots[0], -1).max())

    def _differing(self, batch: EpisodeBatch) -> str:
        return ", ".join(differing_fields(batch.scenario, self._scored.scenario))

    def _stale(self, batch: EpisodeBatch) -> InputError:
        names = self._differing(batch)
        return InputError(
            "it reads an env other than the one that it is scored in"
            f"{f', whose scenario differs in {names}' if names else ''}, and would see stale "
            f"values; {USE_A_FACTORY}"
        )
