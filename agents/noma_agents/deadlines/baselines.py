"""The schedulers that know nothing of deadlines, and what the others share with them."""

from functools import cached_property

import numpy as np

from noma_agents.classical import Agent, Keyed, Keys, NoState, StateT, by_member
from noma_gym.numerics import Stream, uniforms
from noma_gym.tasks.deadlines.observation import Reader, Seen


class QueueAgent(Agent[StateT]):
    @cached_property
    def reader(self) -> Reader:
        return Reader.of(self.scenario)


def useful_bits(seen: Seen, members: np.ndarray) -> np.ndarray:
    """(batch, m, members) what each set would send, since a queue may hold less than is offered."""
    return np.minimum(seen.bits, by_member(seen.backlog_bits, members))


class Random(Keyed):
    """A virtual user drawn uniformly."""

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Keys) -> np.ndarray:
        draws = uniforms(state.keys, Stream.OUTCOME, (1,), slots)[:, 0]
        return (draws * len(self.scenario.virtual_users)).astype(np.int64)


class RoundRobin(Agent[NoState]):
    """Each virtual user in turn, whatever the queues hold."""

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: NoState) -> np.ndarray:
        return slots % len(self.scenario.virtual_users)


class Greedy(QueueAgent[NoState]):
    """The set that sends the most bits."""

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: NoState) -> np.ndarray:
        seen = self.reader.read(observations)
        return useful_bits(seen, self.scenario.quotas.members).sum(axis=2).argmax(axis=1)
