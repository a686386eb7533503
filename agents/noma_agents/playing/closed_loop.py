"""Long runs of a classical scheduler: compiled, in constant memory, with no environment."""

from collections.abc import Callable

import numpy as np

from noma_agents.classical import Scheduler
from noma_agents.playing.tally import Episode, Tally
from noma_gym import InputError
from noma_gym.channel import episode_blocks, key_of_seed
from noma_gym.envs import observed_performance
from noma_gym.support import checks


def simulate(
    agent: Scheduler,
    seed: int,
    *,
    watch: Callable[[int, np.ndarray], None] | None = None,
    watch_slots: int = 100_000,
) -> Episode:
    """Play the episode of `env.reset(seed=seed)`, with the decisions that `predict` would make.

    `watch(slots played, shares)` is called every `watch_slots` slots and at the end; it can read
    `agent.thresholds`.
    """
    if not isinstance(agent, Scheduler):
        raise InputError("simulate takes an agent from make_agent; use compare for other policies")
    scenario, key = agent.scenario, key_of_seed(seed)
    watch_slots = checks.whole("watch_slots", watch_slots, 1)
    periods = [period for period in (agent.stage_slots, watch and watch_slots) if period]
    agent.state = agent.start([key])
    tally, counts = Tally(scenario), np.zeros((1, scenario.n_users), np.int64)
    for block in episode_blocks(scenario, key):
        while len(block):
            n_slots = min([len(block), *(period - tally.slots % period for period in periods)])
            part, block = block[:n_slots], block[n_slots:]
            observed = observed_performance(part[None], 1 / scenario.max_performance)
            (actions,) = agent.play(agent.state, observed, np.array([tally.slots]), counts)
            tally.add(actions, part)
            if watch and (tally.slots % watch_slots == 0 or tally.slots == scenario.horizon):
                watch(tally.slots, counts[0] / tally.slots)
    return tally.episode()
