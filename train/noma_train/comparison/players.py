"""A policy that is ready to play a scenario, on the fastest path that is sure to be right."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

import noma_train.training
from noma_agents import Episode
from noma_agents.classical import Agent, Scheduler, ThresholdScheduler
from noma_agents.playing import Policy, play, play_in_batches, play_scheduler
from noma_agents.registry import catalogue_of
from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.envs import EpisodeBatch, EpisodeStats
from noma_gym.tasks import episode_optimum, make_env, require_readable_horizon, task_of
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

    def __post_init__(self) -> None:
        is_ours = self.trained or isinstance(self.policy, Agent)
        if is_ours and not isinstance(self.scheduler, Scheduler):
            require_readable_horizon(self.scenario)  # predict would refuse it only in its turn

    @cached_property
    def scheduler(self) -> Agent | None:
        """The agent itself, or a compiled one that decides as its model does, if there is one."""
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
                with noma_train.training.one_torch_thread():  # or cores would change the score
                    yield from play_in_batches(self.policy, self.scenario, in_range)

    def record(self, seeds: Sequence[int]) -> Record:
        """Play the episodes of consecutive seeds, and keep their results."""
        with errors_naming(self.origin):
            results = [results_of(episode) for episode in self.play(seeds)]
            thresholds = list(self._thresholds(seeds[:_THRESHOLD_EPISODES]))
        names = (name for name, value in results[0].items() if value is not None)
        episodes = {name: np.array([each[name] for each in results]) for name in names}
        rest = self.training, thresholds, self.is_central, self.training_slots
        return Record(self.origin, episodes, self.notes, *rest)

    def follow(self, seed: int, on_slot: Callable[..., None] | None = None) -> Episode:
        """One episode, slot by slot. `on_slot` is that of `noma_agents.playing.play`."""
        self._seek(seed)
        if self.supervisor is None:
            agent = self.scheduler or cast(Agent, self.policy)
            agent.env = make_env(self.scenario)  # an oracle reads its cell from there
            with noma_train.training.one_torch_thread() if self.trained else nullcontext():
                return play(agent, agent.env, seed, on_slot)[0]
        episode = self.supervisor.play(self.policy, seed, on_slot)
        self.note(*self.supervisor.notes)
        return episode

    def _thresholds(self, seeds: Sequence[int]) -> Iterator[Row]:
        """A threshold policy's through these episodes, beside the optimum's."""
        scenario = self.scenario
        # With windows, no one set of optimal thresholds is what a policy aims at.
        if not (self.trained and self.trained.has_thresholds) or scenario.has_windows:
            return
        if scenario.horizon > _THRESHOLD_MAX_HORIZON or not task_of(scenario).has_bound(scenario):
            return
        agent = cast(ThresholdScheduler, self.scheduler or self.trained)
        period, learned = -(-scenario.horizon // _THRESHOLD_POINTS), {}

        def keep(_: EpisodeBatch, stats: EpisodeStats) -> None:
            if stats.slots % period == 0:
                learned[stats.slots - 1] = np.round(agent.thresholds.astype(float), 4).tolist()

        for seed in seeds:
            self.follow(seed, keep)
            yield {
                "seed": seed,
                "slots": list(learned),
                "learned": list(learned.values()),
                "optimal": episode_optimum(scenario, seed).thresholds.tolist(),
            }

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
