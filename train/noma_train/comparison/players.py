"""A policy that is ready to play a scenario, on the fastest path that is sure to be right."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from noma_agents import Episode
from noma_agents.classical import Agent
from noma_agents.playing import play, play_in_batches, play_scheduler
from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.envs import make_env
from noma_train.comparison.supervision import Supervisor

_LOOKS_AHEAD = (
    "It steps a copy of the env, which carries the episode's true future. No real scheduler "
    "could reach this score."
)


@dataclass
class Player:
    """`policy` is an agent from `make_agent` or a `TrainedAgent`, unless it has a `supervisor`.

    Attributes:
        origin: The scheduler's name, run folder, file or class.
        notes: What to know about its results. Playing can add to them.
        training: A run's settings, versions and learning curve.
        keys_seen: Of the episodes that its factory played.
    """

    origin: str
    scenario: Scenario
    policy: Any
    supervisor: Supervisor | None = None
    notes: list[str] = field(default_factory=list)
    training: dict[str, Any] | None = None
    keys_seen: set[int] = field(default_factory=set)

    @property
    def scheduler(self) -> Agent | None:
        """What `simulate` can play in its place, if anything."""
        if self.trained:
            return self.trained.scheduler()
        return None if self.supervisor else self.policy

    @property
    def trained(self) -> Any:
        """The `TrainedAgent`, if one plays the plain env."""
        return None if self.supervisor or isinstance(self.policy, Agent) else self.policy

    def play(self, seeds: Sequence[int]) -> Iterator[Episode]:
        if self.keys_seen and (n_seen := len(self.keys_seen & set(map(key_of_seed, seeds)))):
            self._note(f"While it was made, it played {n_seen:,} of the episodes that are scored.")
        if self.supervisor:
            return map(self.follow, seeds)
        if scheduler := self.scheduler:
            return play_scheduler(scheduler, seeds)
        return play_in_batches(self.policy, self.scenario, seeds)

    def follow(self, seed: int, on_slot: Callable[..., None] | None = None) -> Episode:
        """One episode, slot by slot. `on_slot` is that of `noma_agents.playing.play`."""
        if self.supervisor is None:
            agent = self.scheduler or self.policy
            agent.env = make_env(self.scenario)  # an oracle reads its cell from there
            return play(agent, agent.env, seed, on_slot)[0]
        episode = self.supervisor.play(self.policy, seed, on_slot)
        if self.supervisor.looked_ahead:
            self._note(_LOOKS_AHEAD)
        return episode

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


@contextmanager
def errors_naming(origin: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if origin in str(error):
            raise
        raise type(error)(f"{origin}: {error}") from error
