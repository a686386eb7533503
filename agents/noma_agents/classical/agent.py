"""What every agent has, whichever task it plays: SB3's `predict`."""

import hashlib
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple, TypedDict, TypeVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from noma_agents.aids import note_use
from noma_gym import InputError, Scenario
from noma_gym.envs import WATCHER, EpisodeBatch, batches_of
from noma_gym.fairness import Prover, action_masks
from noma_gym.numerics import next_key
from noma_gym.support import checks
from noma_gym.tasks import ProgressReader, layout_of, task_of

Arrays = tuple[np.ndarray, ...]
StateT = TypeVar("StateT", bound=Arrays)

_PICKLED_NAMES = {"_first_memory": "_first", "_rule": "rule", "_window_slots": "window_slots"}


class NoState(NamedTuple):
    """The state of an agent that remembers nothing."""


class LastCall(NamedTuple):
    slots: np.ndarray
    before: Arrays
    after: Arrays


class Keys(NamedTuple):
    keys: np.ndarray  # (batch,) of the agent's own random numbers


def one_or_all(by_episode: np.ndarray) -> np.ndarray:
    """A copy, without the axis of episodes if there is only one."""
    return np.array(by_episode[0] if len(by_episode) == 1 else by_episode)


def batch_within(observation: ArrayLike, space: Box) -> np.ndarray:
    """One observation or several as a float32 batch, if all lie in `space`."""
    try:
        observations = np.atleast_2d(np.array(observation, np.float32))
    except (TypeError, ValueError):
        raise InputError(
            "observation must be an array; note that reset returns (observation, info)"
        ) from None
    low, high = space.low, space.high
    fits = len(observations) > 0 and observations.shape[1:] == low.shape
    if not (fits and ((low <= observations) & (observations <= high)).all()):
        raise InputError(
            f"this scheduler takes observations of {len(low)} values within its env's "
            f"observation_space, and got shape {np.shape(observation)}; use the scenario it "
            "was made for, without wrappers that change observations"
        )
    return observations


def _copy(state: Arrays) -> Arrays:
    return type(state)(*(part.copy() for part in state))


def _with_rows(state: Arrays, rows: np.ndarray, replacements: Arrays) -> Arrays:
    copy = _copy(state)
    for part, replacement in zip(copy, replacements, strict=True):
        part[rows] = replacement
    return copy


class Predictor(Generic[StateT]):
    """A policy for one scenario. A subclass writes `decide`, and `first_state` if it remembers.

    Its state is a NamedTuple of arrays, each with one row for each episode.
    """

    state: StateT | None = None  # after the latest decision
    notices_repeats: ClassVar[bool] = False  # its state tells it which slot it has learned from
    uses = ""  # what it draws on beyond observations and rewards, as a leaderboard says it
    _last_call: LastCall | None = None
    _prover: Prover | None = None

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._layout = layout_of(scenario)
        self._space = task_of(scenario).observation_space(scenario)

    @cached_property
    def progress(self) -> ProgressReader:
        """Made on first use, since it refuses the longest horizons, which `simulate` plays."""
        return ProgressReader(self.scenario)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> StateT:
        """The state of the episodes that start at `observations[rows]`."""
        return NoState()  # type: ignore[return-value]

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: StateT) -> np.ndarray:
        """The actions (batch, ...), after `slots` (batch,) were played. It may change `state`."""
        raise NotImplementedError

    def predict(
        self,
        observation: ArrayLike,
        state: Arrays | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, StateT]:
        """The action for one observation, or the actions for a batch, as in Stable-Baselines3.

        Args:
            observation: (size,) or (batch, size), as the env gives it, under no wrapper.
            state: What the last call returned. Without it the agent continues from that call, and
                asking twice about a slot does not learn from it twice.
            episode_start: (batch,) flags. The observations show an episode's start too.
            deterministic: Has no effect.

        Returns:
            The action or the actions (batch, ...), and the next state.
        """
        note_use(self.uses)
        observations = self.checked_observations(observation)
        slots = self.progress.slots(observations)
        starts = slots == 0
        # Next-step autoreset asks about an ended episode, and ignores the answer.
        slots = np.minimum(slots, self.scenario.horizon - 1)
        if episode_start is not None:
            if np.size(episode_start) not in (1, len(slots)):
                raise InputError(f"episode_start must be {len(slots)} flags, one for each episode")
            starts |= np.asarray(episode_start, bool).reshape(-1)

        before = self._recall(slots) if state is None else self._checked_state(state, observations)
        if before is None:
            before = self.first_state(observations, np.arange(len(slots)))
        elif len(rows := starts.nonzero()[0]):
            before = _with_rows(before, rows, self.first_state(observations, rows))
        after: StateT = _copy(before)  # type: ignore[assignment]
        actions = self.decide(observations, slots, after)
        self.state = after
        self._last_call = None if self.notices_repeats else LastCall(slots, before, after)
        return actions.reshape(np.shape(observation)[:-1] + actions.shape[1:]), after

    def checked_observations(self, observation: ArrayLike) -> np.ndarray:
        return batch_within(observation, self._space)

    def _recall(self, slots: np.ndarray) -> Arrays | None:
        if self.notices_repeats:
            return self.state if self.state and len(self.state[0]) == len(slots) else None
        last = self._last_call
        if last is None or len(slots) != len(last.slots):
            return None
        if len(again := (slots == last.slots).nonzero()[0]):
            return _with_rows(last.after, again, tuple(part[again] for part in last.before))
        return last.after

    def example_state(self, observations: np.ndarray) -> StateT:
        """Any state of one episode, to check a caller's against."""
        return self.first_state(observations, np.arange(1))

    def _checked_state(self, state: Arrays, observations: np.ndarray) -> Arrays:
        """Compiled loops trust these shapes and types."""
        example = self.state or self.example_state(observations)
        shapes = [(len(observations), *part.shape[1:]) for part in example]
        if not isinstance(state, tuple) or [np.shape(part) for part in state] != shapes:
            raise InputError(
                "state must be None, or what this scheduler's predict returned for "
                f"{len(observations)} episode(s)"
            )
        return type(example)(*(np.asarray(a, b.dtype) for a, b in zip(state, example, strict=True)))

    def prover(self, n_rows: int) -> Prover:
        if self._prover is None or len(self._prover.proofs.plans) != n_rows:
            self._prover = Prover(self.scenario.quotas, self.scenario.membership, n_rows)
        return self._prover

    def safe_groups(self, counts: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """(batch, m) the masks of the virtual users, in a task with temporal shares."""
        return action_masks(self.scenario.quotas, self.prover(len(slots)), counts, slots)


class Agent(Predictor[StateT]):
    """What `make_agent` makes.

    Args:
        seed: Of the agent's own random numbers.
    """

    env: object = None  # what `make_agent` was given: an environment, or the scenario
    rule_options: tuple[str, ...] = ()  # those that it passes on to `threshold_rule`

    def __init__(self, scenario: Scenario, *, seed: int = 0) -> None:
        super().__init__(scenario)
        # The second word keeps these numbers apart from those of an environment with this seed.
        entropy = [checks.whole("seed", seed, 0), 1]
        self._generator = np.random.default_rng(entropy)
        self._key = np.uint64(next_key(np.random.default_rng(entropy)))

    def seek_episode(self, index: int) -> None:
        """Give the next episode the random numbers that a new agent gives its episode `index`."""
        seed = self._generator.bit_generator.seed_seq
        self._generator = np.random.Generator(np.random.PCG64(seed).advance(index))  # type: ignore[arg-type]

    def random_keys(self, first_observations: np.ndarray) -> np.ndarray:
        """A key of `noma_gym.numerics.uniforms` for each episode, to keep in the state.

        It depends on the seed and on how the episode starts, and not on the batch or the order
        in which episodes are played.
        """
        hashes = (hashlib.sha256(row.tobytes()).digest()[:8] for row in first_observations)
        return np.frombuffer(b"".join(hashes), "<u8") ^ self._key

    def batches_behind(self, observations: np.ndarray, what: str) -> list[EpisodeBatch]:
        """The episodes of `env`, for an agent that reads `what` from there."""
        batches = [] if isinstance(self.env, Scenario) else batches_of(self.env)
        if watcher := WATCHER.get():
            for each in batches:
                watcher(each, "read")
        shown = [row for each in batches if each.started for row in each.observe()[0]]
        if not np.array_equal(shown, observations):
            raise InputError(
                f"this agent reads {what} from the env that it was made for, and this observation "
                "is not that env's current one; pass make_agent the env that you step"
            )
        return batches

    def __getstate__(self) -> dict[str, object]:
        """An env may not be copyable, so only its scenario goes along."""
        return vars(self) | {"env": self.scenario}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({_PICKLED_NAMES.get(name, name): each for name, each in state.items()})


class Keyed(Agent[Keys]):
    """An agent whose only state is the key of each episode's random numbers."""

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> Keys:
        return Keys(self.random_keys(observations[rows]))


class SchedulerOptions(TypedDict, total=False):
    obey_masks: bool
    seed: int


class MaskedAgent(Agent[StateT]):
    """With `obey_masks`, it chooses only among the actions that keep every quota within reach."""

    obey_masks = False  # a subclass may have another default

    def __init__(
        self, scenario: Scenario, *, obey_masks: bool | None = None, seed: int = 0
    ) -> None:
        super().__init__(scenario, seed=seed)
        if obey_masks is not None:
            self.obey_masks = checks.flag("obey_masks", obey_masks)
