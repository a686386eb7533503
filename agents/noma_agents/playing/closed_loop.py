"""Long runs of a classical scheduler: compiled, in constant memory, with no environment."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from noma_agents.classical import Agent, Scheduler
from noma_agents.playing.env_loop import play, play_in_batches
from noma_gym import InputError
from noma_gym.channel import episode_draws, key_of_seed, slots_of
from noma_gym.envs import Episode, EpisodeStats
from noma_gym.support import checks
from noma_gym.tasks import make_env
from noma_gym.tasks.temporal_fair.batch import observed_performance, outcome_in_block

_MASK_WORK_BETWEEN_REPORTS = 2 * 10**8  # about a second: listed sets take m^2 steps for each slot


def simulate(
    agent: Agent,
    seed: int,
    *,
    watch: Callable[[int, np.ndarray], None] | None = None,
    watch_slots: int = 100_000,
) -> Episode:
    """Play the episode of `env.reset(seed=seed)`, with the decisions that `predict` would make.

    `watch(slots played, shares)` is called every `watch_slots` slots and at the end; it can read
    `agent.thresholds`.
    """
    if not isinstance(agent, Agent):
        raise InputError("simulate takes an agent from make_agent; use compare for other policies")
    scenario, watch_slots = agent.scenario, checks.whole("watch_slots", watch_slots, 1)

    def report(stats: EpisodeStats) -> None:
        if watch and (stats.slots % watch_slots == 0 or stats.slots == scenario.horizon):
            watch(stats.slots, stats.counts[0] / stats.slots)

    if not isinstance(agent, Scheduler):  # it learns from each slot's outcome, so needs the env
        return play(agent, make_env(scenario), seed, lambda _, stats: report(stats))[0]
    key, periods = key_of_seed(seed), [p for p in (agent.stage_slots, watch and watch_slots) if p]
    if agent.obey_masks and not scenario.quotas.homogeneous:
        periods.append(1 + _MASK_WORK_BETWEEN_REPORTS // len(scenario.virtual_users) ** 2)
    agent.state = agent.start([key])
    stats, counts = EpisodeStats(scenario), np.zeros((1, scenario.n_users), np.int64)
    for block in episode_draws(scenario, key):
        first, length = 0, block.performance.shape[1]
        while first < length:
            n_slots = min([length - first, *(period - stats.slots % period for period in periods)])
            part = slots_of(block, slice(first, first + n_slots))
            observed = observed_performance(part.performance, 1 / scenario.max_performance)
            groups = agent.play(agent.state, observed, np.array([stats.slots]), counts, part.splits)
            stats.add(outcome_in_block(scenario.quotas, block, np.array([first]), groups))
            report(stats)
            first += n_slots
    return stats.episodes()[0]


def play_scheduler(agent: Agent, seeds: Sequence[int]) -> Iterator[Episode]:
    """For an agent from `make_agent`, on the fastest path that suits it."""
    if isinstance(agent, Scheduler):
        return (simulate(agent, seed) for seed in seeds)
    return play_in_batches(agent, agent.scenario, seeds)
