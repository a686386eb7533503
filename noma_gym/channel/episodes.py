"""One episode's performance vectors, without an environment."""

from collections.abc import Iterator

import numpy as np

from noma_gym.channel.sources import make_source
from noma_gym.numerics import next_key
from noma_gym.scenario import Scenario
from noma_gym.support import checks


def key_of_seed(seed: int) -> int:
    """The key of the episode that `env.reset(seed=seed)` starts."""
    return next_key(np.random.default_rng(checks.whole("seed", seed, 0)))


def _blocks(scenario: Scenario, key: int, first_slot: int, n_slots: int) -> Iterator[np.ndarray]:
    source, rows = make_source(scenario, batch=1), np.zeros(1, np.int64)
    source.start(rows, np.array([key], np.uint64))
    for done in range(0, n_slots, source.block_slots):
        yield source.draw(rows, rows + first_slot + done)[0, : n_slots - done]


def episode_blocks(scenario: Scenario, key: int) -> Iterator[np.ndarray]:
    """The episode as consecutive (slots, m) blocks, in constant memory."""
    return _blocks(scenario, key, 0, scenario.horizon)


def episode_performance(scenario: Scenario, seed: int) -> np.ndarray:
    """(horizon, m) in bps/Hz: what `env.reset(seed=seed)` will show, whatever the actions."""
    return np.concatenate(list(episode_blocks(scenario, key_of_seed(seed))))


def cell_sample(scenario: Scenario, key: int, n_slots: int) -> np.ndarray:
    """(n_slots, m) from the distribution of an episode's cell: its users, with other fading.

    A recording has no distribution but itself, so its episode repeats.
    """
    if scenario.doppler_hz is not None or scenario.mobility != "static":
        scenario = scenario.replace(doppler_hz=None, mobility="static")
    return np.concatenate(list(_blocks(scenario, key, scenario.horizon, n_slots)))
