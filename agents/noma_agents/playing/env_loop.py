"""Whole episodes of any policy, each on the fastest path that suits it."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from noma_agents.classical import Scheduler
from noma_agents.playing.closed_loop import simulate
from noma_agents.playing.tally import Episode, Tally
from noma_gym import Scenario
from noma_gym.channel import key_of_seed
from noma_gym.envs import EpisodeBatch, NomaEnv

_MAX_BATCH = 500


def play_scheduler(agent: Scheduler, seeds: Sequence[int]) -> Iterator[Episode]:
    return (simulate(agent, seed) for seed in seeds)


def play_in_batches(agent: Any, scenario: Scenario, seeds: Sequence[int]) -> Iterator[Episode]:
    """For an agent whose `predict` takes a batch of observations."""
    for first in range(0, len(seeds), _MAX_BATCH):
        keys = [key_of_seed(seed) for seed in seeds[first : first + _MAX_BATCH]]
        episodes, tallies, state = (
            EpisodeBatch(scenario, len(keys)),
            [Tally(scenario) for _ in keys],
            None,
        )
        episodes.reset(np.arange(len(keys)), keys)
        while slots_left := scenario.horizon - tallies[0].slots:
            actions, performance = [], []
            for _ in range(min(slots_left, episodes.source.block_slots)):
                chosen, state = agent.predict(episodes.observe()[0], state)
                actions.append(episodes.checked_actions(chosen))
                performance.append(episodes.performance)
                episodes.step(actions[-1])
            for tally, *played in zip(
                tallies, np.stack(actions, 1), np.stack(performance, 1), strict=True
            ):
                tally.add(*played)
        yield from (tally.episode() for tally in tallies)


def play_in_env(policy: Any, env: NomaEnv, seeds: Sequence[int]) -> Iterator[Episode]:
    """For a user's policy: one observation at a time, with the keywords that `predict` names."""
    parameters = inspect.signature(policy.predict).parameters
    wanted = set(parameters)
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        wanted |= {"state", "episode_start", "deterministic"}
    for seed in seeds:
        (observation, _), tally, state = env.reset(seed=seed), Tally(env.scenario), None
        for slot in range(env.scenario.horizon):
            offered = {
                "state": state,
                "episode_start": np.array([slot == 0]),
                "deterministic": True,
            }
            if "action_masks" in wanted:
                offered["action_masks"] = env.action_masks()
            answer = policy.predict(observation, **{k: offered[k] for k in wanted & offered.keys()})
            has_state = isinstance(answer, tuple) and len(answer) == 2
            action, state = answer if has_state else (answer, None)
            performance = env.episodes.performance
            observation = env.step(action)[0]
            tally.add(env.episodes.last_actions, performance)
        yield tally.episode()
