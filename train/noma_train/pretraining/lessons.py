"""Lessons: states that the agent reaches by itself, each with the teacher's thresholds."""

from typing import NamedTuple

import numpy as np

from noma_agents.pretrained import Pretrained, Weights, observed_episodes
from noma_gym import Scenario
from noma_gym.radio import equal_splits
from noma_train.pretraining.teacher import hindsight_thresholds, mean_spreads, tempered_future

_MOST_LESSONS = 20  # in one episode; they share a cell, so more would add little
_TEMPERATURE = 0.12  # spreads: actions that come this close to the best one count as its rivals
_ANY_SAFE_ACTION = 0.1  # the weight of a uniform choice, so that every threshold counts a little
_LARGEST_THRESHOLD = 8  # spreads; only a spread misjudged from the first slots gives more
_REFRESHES = 6  # between lessons, thresholds are kept for up to 1 / 6 of the time that matters


class Lessons(NamedTuple):
    """One row for each state, in float16. Thresholds are in the agent's spreads."""

    features: np.ndarray  # (states, n, N_FEATURES)
    signs: np.ndarray  # (states, n, 2): 1 where the push counts, and -1 where the hold does
    thresholds: np.ndarray  # (states, n)
    stakes: np.ndarray  # (states, n, n): an error e in the thresholds costs e' stakes e


class Shelf:
    """The latest `capacity` lessons for one number of users."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._n_added = capacity, 0
        self._parts: list[np.ndarray] = []

    def __len__(self) -> int:
        return min(self._n_added, self._capacity)

    def add(self, lessons: Lessons) -> None:
        if not self._parts:
            self._parts = [np.zeros((self._capacity, *new.shape[1:]), new.dtype) for new in lessons]
        rows = (self._n_added + np.arange(len(lessons.features))) % self._capacity
        for part, new in zip(self._parts, lessons, strict=True):
            part[rows] = new
        self._n_added += len(rows)

    def sample(self, n_states: int, generator: np.random.Generator) -> Lessons:
        rows = generator.integers(len(self), size=n_states)
        return Lessons(*(part.take(rows, axis=0) for part in self._parts))


def _lesson_slots(scenario: Scenario, generator: np.random.Generator) -> list[int]:
    """Random slots, most often near a window's ends. In its last slot the masks decide alone."""
    window = scenario.quotas.window_slots
    slots = np.flatnonzero((np.arange(scenario.horizon) + 1) % window)
    weights = np.minimum(slots + 1, window - slots % window) ** -0.3
    count = min(1 + len(slots) // 3, _MOST_LESSONS)
    return sorted(generator.choice(slots, count, replace=False, p=weights / weights.sum()).tolist())


def _rivals(measures: np.ndarray, safe: np.ndarray) -> np.ndarray:
    """Chances (episodes, m) of the safe actions, highest for those that nearly win."""
    measures = np.where(safe, measures, -np.inf)
    weights = np.exp((measures - measures.max(axis=1, keepdims=True)) / _TEMPERATURE)
    softmax, uniform = (each / each.sum(axis=1, keepdims=True) for each in (weights, safe))
    return (1 - _ANY_SAFE_ACTION) * softmax + _ANY_SAFE_ACTION * uniform


def collect(
    scenario: Scenario, weights: Weights, seeds: range, generator: np.random.Generator
) -> Lessons:
    """Play the episodes of `seeds`, and ask the teacher about some slots of each."""
    quotas, membership, n_episodes = scenario.quotas, scenario.membership, len(seeds)
    window, agent = quotas.window_slots, Pretrained(scenario, weights=weights)
    observed, state = observed_episodes(scenario, seeds), agent.start([None] * n_episodes)
    true_spreads = mean_spreads(observed)
    counts = np.zeros((n_episodes, scenario.n_users), np.int64)

    def play(start: int, stop: int, refresh_slots: int) -> None:
        agent.settings = agent.settings._replace(refresh_slots=refresh_slots)
        block = np.ascontiguousarray(observed[:, start:stop])
        agent.play(state, block, np.full(n_episodes, start), counts, equal_splits(n_episodes))

    lessons, played, coherence = [], 0, 1.0
    for slot in _lesson_slots(scenario, generator):
        slots_left = window - slot % window
        if slot > played:  # on the way to a lesson, slightly stale thresholds save most of the time
            patience = min(slot, slots_left, 3 * coherence if coherence > 1 else window)
            same_window = played // window == slot // window
            play(played, slot, max(1, int(patience * same_window / _REFRESHES)))
        before = counts.copy()
        safe = agent.safe_groups(before, np.full(n_episodes, slot))
        play(slot, slot + 1, 1)
        played = slot + 1

        features, thresholds, spreads, coherences = agent.insight(state.memory)
        coherence = float(np.median(coherences))
        measures = observed[:, slot] + thresholds / scenario.max_performance @ membership.T
        chances = _rivals(measures / spreads[:, None], safe)
        served = chances @ membership
        # A choice between two actions turns on the slope of the future's value between them.
        owed, room = quotas.lower - before, quotas.upper - before
        future = tempered_future(observed[:, played : slot + slots_left], coherence)
        lower, upper = (owed - served) / (slots_left - 1), (room - served) / (slots_left - 1)
        future /= true_spreads[:, None, None]
        taught = hindsight_thresholds(quotas.members, future, lower, upper) * true_spreads[:, None]
        covariance = (chances[:, None] * membership.T) @ membership
        covariance -= served[:, :, None] * served[:, None]
        lessons.append(
            (
                features,
                np.stack([owed > 0, -1.0 * (room < slots_left)], axis=2),
                np.clip(taught / spreads[:, None], -_LARGEST_THRESHOLD, _LARGEST_THRESHOLD),
                covariance * (spreads / true_spreads.mean())[:, None, None],
            )
        )
    return Lessons(*(np.concatenate(part, dtype=np.float16) for part in zip(*lessons, strict=True)))
