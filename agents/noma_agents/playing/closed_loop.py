"""Whole episodes of an agent from `make_agent`, on the fastest path that it has."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from noma_agents.classical import Agent
from noma_agents.playing.env_loop import play, play_in_batches
from noma_gym import InputError
from noma_gym.envs import Episode, EpisodeStats
from noma_gym.support import checks
from noma_gym.tasks import make_env


@runtime_checkable
class PlaysAlone(Protocol):
    """An agent that can play an episode with no env, and so far faster."""

    def play_alone(
        self, seed: int, report: Callable[[EpisodeStats], None], report_slots: int
    ) -> Episode: ...


def simulate(
    agent: Agent,
    seed: int,
    *,
    watch: Callable[[int, np.ndarray], None] | None = None,
    watch_slots: int = 100_000,
) -> Episode:
    """Play one whole episode, with the decisions that `predict` would make.

    The schedulers of the paper's task play it in a compiled loop and in constant memory.

    Args:
        agent: From `make_agent`.
        seed: The episode is that of `env.reset(seed=seed)`.
        watch: Is called with the slots played and the shares (n,) so far. It can read
            `agent.thresholds`.
        watch_slots: `watch` is called after each multiple of this, and at the end.

    Returns:
        The episode's results.

    Example:
        >>> from noma_agents import make_agent
        >>> from noma_gym import Scenario
        >>> simulate(make_agent("tbs", Scenario(horizon=100)), seed=0).violation_slots
        0.0
    """
    if not isinstance(agent, Agent):
        raise InputError("simulate takes an agent from make_agent; use compare for other policies")
    scenario, watch_slots = agent.scenario, checks.whole("watch_slots", watch_slots, 1)

    def report(stats: EpisodeStats) -> None:
        if watch and (stats.slots % watch_slots == 0 or stats.slots == scenario.horizon):
            watch(stats.slots, stats.counts[0] / stats.slots)

    if isinstance(agent, PlaysAlone):
        return agent.play_alone(seed, report, watch_slots if watch else scenario.horizon)
    return play(agent, make_env(scenario), seed, lambda _, stats: report(stats))[0]


def play_scheduler(agent: Agent, seeds: Sequence[int]) -> Iterator[Episode]:
    if isinstance(agent, PlaysAlone):
        return (simulate(agent, seed) for seed in seeds)
    return play_in_batches(agent, agent.scenario, seeds)
