"""A policy that is ready to play a scenario, on the fastest path that is sure to be right."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

import numpy as np

import noma_train.training
from noma_agents import Episode, simulate
from noma_agents.classical import Agent, ThresholdScheduler
from noma_agents.playing import Policy, play, play_in_batches, play_scheduler
from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.tasks import episode_optimum, make_env, task_of
from noma_train.comparison.supervision import Supervisor
from noma_train.results import Record, results_of
from noma_train.runtime import Row

if TYPE_CHECKING:
    from noma_agents.learned import TrainedAgent

# An agent's own random numbers depend on the episode's seed alone, counted from the start of its
# range: those for evaluation, for validation and from 0 all begin at a multiple of this.
_SEEDS_IN_RANGE = 10**9
_THRESHOLD_EPISODES, _THRESHOLD_POINTS, _THRESHOLD_MAX_HORIZON = 3, 200, 20_000


@dataclass
class Player:
    """An agent that is ready to play. `load_player` makes one from anything that users name.

    Attributes:
        policy: An agent from `make_agent` or a `TrainedAgent`, unless there is a `supervisor`.
        supervisor: The env that a user's policy plays, or any policy that has wrappers.
        origin: The scheduler's name, run folder, file or class.
        notes: What to know about its results. Playing can add to them.
        training: A run's settings, versions and learning curve.
        keys_seen: Of the episodes that its factory played.
        training_slots: The slots that a training function played.
    """

    origin: str
    scenario: Scenario
    policy: Policy
    supervisor: Supervisor | None = None
    notes: list[str] = field(default_factory=list)
    training: dict[str, object] | None = None
    keys_seen: set[int] = field(default_factory=set)
    training_slots: int | None = None

    @property
    def scheduler(self) -> Agent | None:
        """What `simulate` can play in its place, if anything."""
        if self.trained:
            return self.trained.scheduler()
        return None if self.supervisor else cast(Agent, self.policy)

    @property
    def trained(self) -> "TrainedAgent | None":
        """The `TrainedAgent`, if one plays the plain env."""
        is_other = self.supervisor or isinstance(self.policy, Agent)
        return None if is_other else cast("TrainedAgent", self.policy)

    @property
    def is_central(self) -> bool:
        is_distributed = getattr(self.scheduler or self.policy, "is_distributed", False)
        return catalogue_of(self.scenario).is_multi_agent and not is_distributed

    def play(self, seeds: Sequence[int]) -> Iterator[Episode]:
        """The episodes of consecutive seeds."""
        if self.keys_seen and (n_seen := len(self.keys_seen & set(map(key_of_seed, seeds)))):
            self.note(f"While it was made, it played {n_seen:,} of the episodes that are scored.")
        for _, group in itertools.groupby(seeds, lambda seed: seed // _SEEDS_IN_RANGE):
            in_range = list(group)
            self._seek(in_range[0])
            if self.supervisor:
                yield from map(self.follow, in_range)
            elif scheduler := self.scheduler:
                yield from play_scheduler(scheduler, in_range)
            else:
                with self._on_one_thread():
                    yield from play_in_batches(self.policy, self.scenario, in_range)

    def record(self, seeds: Sequence[int]) -> Record:
        """Play the episodes of consecutive seeds."""
        with errors_naming(self.origin):
            episodes = _by_field(list(self.play(seeds)))
            followed = seeds[:_THRESHOLD_EPISODES] if _can_follow_thresholds(self) else ()
            thresholds = [_follow_thresholds(self, seed) for seed in followed]
        rest = self.training, thresholds, self.is_central, self.training_slots
        return Record(self.origin, episodes, self.notes, *rest)

    def simulate(self, seed: int, watch: Callable[..., None], watch_slots: int) -> Episode:
        """One episode of a player that has a `scheduler`, as `noma_agents.simulate` plays it."""
        self._seek(seed)
        return simulate(cast(Agent, self.scheduler), seed, watch=watch, watch_slots=watch_slots)

    def follow(self, seed: int, on_slot: Callable[..., None] | None = None) -> Episode:
        """One episode, slot by slot. `on_slot` is that of `noma_agents.playing.play`."""
        self._seek(seed)
        if self.supervisor is None:
            agent = self.scheduler or cast(Agent, self.policy)
            agent.env = make_env(self.scenario)  # an oracle reads its cell from there
            with self._on_one_thread():
                return play(agent, agent.env, seed, on_slot)[0]
        episode = self.supervisor.play(self.policy, seed, on_slot)
        self.note(*self.supervisor.notes)
        return episode

    def _on_one_thread(self) -> AbstractContextManager[None]:
        """A model's score must not depend on the number of cores."""
        return noma_train.training.one_torch_thread() if self.trained else nullcontext()

    def _seek(self, seed: int) -> None:
        if isinstance(self.policy, Agent):
            self.policy.seek_episode(seed % _SEEDS_IN_RANGE)

    def note(self, *notes: str) -> None:
        self.notes += [note for note in notes if note not in self.notes]


@contextmanager
def errors_naming(origin: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if origin in str(error):
            raise
        raise type(error)(f"{origin}: {error}") from error


def _by_field(played: Sequence[Episode]) -> dict[str, np.ndarray]:
    results = [results_of(episode) for episode in played]
    names = (name for name, value in results[0].items() if value is not None)
    return {name: np.array([each[name] for each in results]) for name in names}


def _can_follow_thresholds(player: Player) -> bool:
    """With windows, no one set of optimal thresholds is what a policy aims at."""
    agent, scenario = player.trained, player.scenario
    is_steady = not scenario.has_windows and scenario.horizon <= _THRESHOLD_MAX_HORIZON
    has_optimum = task_of(scenario).has_bound(scenario)
    return bool(agent and agent.has_thresholds and is_steady and has_optimum)


def _follow_thresholds(player: Player, seed: int) -> Row:
    scheduler, horizon = player.scheduler, player.scenario.horizon
    agent = cast(ThresholdScheduler, scheduler or player.trained)
    period, learned = -(-horizon // _THRESHOLD_POINTS), {}

    def note(slots_played: int) -> None:
        if slots_played % period == 0:
            learned[slots_played - 1] = np.round(agent.thresholds.astype(float), 4).tolist()

    if scheduler:
        simulate(scheduler, seed, watch=lambda slots, _: note(slots), watch_slots=period)
    else:
        player.follow(seed, lambda _, stats: note(stats.slots))
    return {
        "seed": seed,
        "slots": list(learned),
        "learned": list(learned.values()),
        "optimal": episode_optimum(player.scenario, seed).thresholds.tolist(),
    }
