"""`Agent.predict` keeps track of any state, with any kind of action."""

from typing import NamedTuple

import numpy as np
import pytest

from noma_agents.classical import Agent
from noma_gym import InputError, Scenario
from playing import make_vec

SHORT = Scenario(horizon=4)


class Visits(NamedTuple):
    count: np.ndarray
    keys: np.ndarray


class Counter(Agent[Visits]):
    def first_state(self, observations, rows):
        return Visits(np.zeros(len(rows)), self.random_keys(observations[rows]))

    def decide(self, observations, slots, state):
        state.count[:] += 1
        return np.column_stack([state.count, slots])


class Forgetful(Agent):
    def decide(self, observations, slots, state):
        return slots


def test_a_state_counts_each_slot_of_its_own_episode_once():
    envs, agent = make_vec(2, SHORT), Counter(SHORT)
    observations = envs.reset(seed=0)[0]
    for step in range(12):
        for _ in range(2):
            counts, slots = agent.predict(observations)[0].T
            np.testing.assert_array_equal(counts, slots + 1)
            assert slots.max() < SHORT.horizon
        observations = envs.step(np.zeros(2, int))[0]
        if step == 1:
            observations = envs.reset(options={"reset_mask": np.array([True, False])})[0]


def test_keys_follow_the_seed_and_the_episode_and_not_the_batch():
    observations = make_vec(3, SHORT).reset(seed=0)[0]
    keys = Counter(SHORT).predict(observations)[1].keys
    action, alone = Counter(SHORT).predict(observations[2])
    assert action.shape == (2,) and alone.keys == keys[2]
    assert len({*keys, *Counter(SHORT, seed=1).predict(observations)[1].keys}) == 6


def test_an_agent_needs_no_state_and_refuses_anothers():
    observations, agent = make_vec(3, SHORT).reset(seed=0)[0], Forgetful(SHORT)
    assert agent.predict(observations, agent.predict(observations)[1])[0].tolist() == [0, 0, 0]
    with pytest.raises(InputError, match="state must be"):
        agent.predict(observations, Counter(SHORT).predict(observations)[1])
