"""The usual rules for queues. Each plays the set with the largest sum, over its members, of

    priority ^ `urgency` x rate / (mean rate) ^ `fairness`

and they differ in the priority, which is 0 for an empty queue. With `patched`, the rate counts only
the bits that wait, users whose packets cannot finish are skipped, completing a packet earns a
bonus, and users near their floor weigh more. Every `Tuning` was found on validation episodes,
so the defaults are not the textbook's. Each class gives the options that make it so.
"""

from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import expit

from noma_agents.classical import by_member
from noma_agents.deadlines.baselines import QueueAgent, useful_bits
from noma_gym import Scenario
from noma_gym.scenario.deadlines import full_bits
from noma_gym.support import checks
from noma_gym.tasks.deadlines.observation import Seen

_SKIPPED = 1e-6  # of a skipped user's weight, so that it still gets a slot that nobody else wants


class Tuning(NamedTuple):
    """The last three are those of the patches."""

    urgency: float  # the priority's exponent
    fairness: float
    reach: float = 0.0  # a packet is skipped if this many times the present rate is too little
    bonus: float = 0.0  # for a completed packet, where the slot's largest term is 1
    floor_weight: float = 0.0  # what a user far below its floor adds to a weight of 1


class Averages(NamedTuple):
    sent_bits: np.ndarray  # (batch, n) a slot, for proportional-fair


def near_floor(slack: np.ndarray, width_packets: np.ndarray | float) -> np.ndarray:
    """From 0 far above the floor to 1 far below it."""
    return expit(-slack / width_packets)


class Rule(QueueAgent[Averages]):
    """A subclass gives the priority.

    Args:
        patched: Whether to use the patches.
        urgency, fairness: In place of the tuned values.
    """

    plain: ClassVar[Tuning]
    with_patches: ClassVar[Tuning]
    counts_unused_bits = True  # in the rate, without the patches

    def __init__(
        self,
        scenario: Scenario,
        *,
        patched: bool = False,
        urgency: float | None = None,
        fairness: float | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(scenario, seed=seed)
        self.patched = checks.flag("patched", patched)
        given = {"urgency": urgency, "fairness": fairness}
        changes = {
            name: checks.number(name, x, -20, 20) for name, x in given.items() if x is not None
        }
        self.tuning = (self.with_patches if patched else self.plain)._replace(**changes)

    def log_priorities(self, seen: Seen, state: Averages) -> np.ndarray:
        """(batch, n), before `urgency` multiplies them. Those of empty queues must be finite."""
        raise NotImplementedError

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> Averages:
        return Averages(np.full((len(rows), self.scenario.n_users), full_bits(self.scenario) / 100))

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Averages) -> np.ndarray:
        seen, members = self.reader.read(observations), self.scenario.quotas.members
        sent, tuning = useful_bits(seen, members), self.tuning
        logs = tuning.urgency * self.log_priorities(seen, state)
        logs = np.where(seen.queued, logs - tuning.fairness * np.log(1 + seen.mean_bits), -1e9)
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        if self.patched:
            terms = self._patched(seen, sent, weights)
        else:
            terms = (seen.bits if self.counts_unused_bits else sent) * by_member(weights, members)
        actions = terms.sum(axis=2).argmax(axis=1)
        self.learn(state, actions, sent)
        return actions

    def learn(self, state: Averages, actions: np.ndarray, sent: np.ndarray) -> None:
        """From the slot that was just decided."""

    def _patched(self, seen: Seen, sent: np.ndarray, weights: np.ndarray) -> np.ndarray:
        tuning, members = self.tuning, self.scenario.quotas.members
        needed = np.where(seen.packet_bits, seen.packet_bits.cumsum(axis=2), np.inf)
        room = tuning.reach * seen.alone_bits[..., None] * seen.packet_slots
        can_finish = (needed <= room).any(axis=2)
        terms = sent * by_member(weights * np.where(can_finish, 1, _SKIPPED), members)
        terms /= np.maximum(terms.max(axis=(1, 2), keepdims=True), 1e-300)
        for bits in np.moveaxis(needed, 2, 0):
            terms += tuning.bonus * ((sent > 0) & (sent >= by_member(bits, members)))
        return terms * by_member(1 + tuning.floor_weight * near_floor(seen.slack, 1), members)

    def waited(self, seen: Seen) -> np.ndarray:
        """(batch, n) the oldest packet's delay, counting this slot, over its deadline."""
        deadlines = np.array(self.scenario.deadline_slots)
        return (1 + deadlines - seen.packet_slots[..., 0]) / deadlines


class ProportionalFair(Rule):
    """The priority is 1 over the user's average throughput. The defaults are the textbook's."""

    plain, with_patches = Tuning(1, 0), Tuning(0.45, 1.1, 1.02, 1.15, 4.1)
    _WINDOW_SLOTS = 100

    def log_priorities(self, seen: Seen, state: Averages) -> np.ndarray:
        return -np.log(1 + state.sent_bits)

    def learn(self, state: Averages, actions: np.ndarray, sent: np.ndarray) -> None:
        rows, users = np.arange(len(actions)), self.scenario.quotas.members[actions]
        got = np.zeros((len(actions), self.scenario.n_users + 1))
        got[rows[:, None], users] = sent[rows, actions]
        state.sent_bits[:] += (got[:, :-1] - state.sent_bits) / self._WINDOW_SLOTS


class MaxWeight(Rule):
    """The priority is the backlog (Tassiulas and Ephremides, 1992).

    Their rule, backlog x rate, is `urgency=1, fairness=0`.
    """

    plain, with_patches = Tuning(0.5, -1), Tuning(0.1, 1, 1.05, 1.05, 1.7)

    def log_priorities(self, seen: Seen, state: Averages) -> np.ndarray:
        return np.log(1 + seen.backlog_bits)


class LargestDelayFirst(Rule):
    """M-LWDF: the priority is the oldest packet's delay (Andrews et al., 2001).

    Their rule, delay x rate / mean rate, is `urgency=1, fairness=1`.
    """

    plain, with_patches = Tuning(0.5, 1), Tuning(1.4, 1, 1.03, 1.25, 3)

    def log_priorities(self, seen: Seen, state: Averages) -> np.ndarray:
        return np.log(self.waited(seen))


class ExponentialRule(Rule):
    """The priority is exp(a W / (1 + sqrt(mean a W))) for delays W (Shakkottai and Stolyar, 2002).

    Here a is `urgency` over the deadline. The textbook's `urgency` is -ln(1 - min_delivery), or
    1.609 for a floor of 80%, with `fairness=1`.
    """

    plain, with_patches = Tuning(3, 1), Tuning(7.8, 0.9, 1, 0.95, 1.3)

    def log_priorities(self, seen: Seen, state: Averages) -> np.ndarray:
        waited = self.waited(seen) * (seen.queued > 0)
        return waited / (1 + np.sqrt(abs(self.tuning.urgency) * waited.mean(axis=1, keepdims=True)))


class EarliestDeadlineFirst(Rule):
    """The priority is 1 over the slots that the oldest packet has left.

    The textbook's rule ignores the channel. `urgency=20, fairness=0` comes nearest to it.
    """

    plain, with_patches = Tuning(0.5, 1), Tuning(1.5, 0.55, 1, 0.65, 3.8)

    def log_priorities(self, seen: Seen, state: Averages) -> np.ndarray:
        return -np.log(np.maximum(1, seen.packet_slots[..., 0]))


class ShortestRemainingFirst(Rule):
    """The priority is 1 over the bits that the oldest packet has left.

    The textbook's rule, the least time to finish at the present rate, is `urgency=1, fairness=0`.
    """

    plain, with_patches = Tuning(1, 1), Tuning(0.85, 1.1, 1.1, 0.7, 3.1)
    counts_unused_bits = False

    def log_priorities(self, seen: Seen, state: Averages) -> np.ndarray:
        return -np.log(np.maximum(1, seen.packet_bits[..., 0]))
