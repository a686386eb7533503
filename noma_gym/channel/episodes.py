"""One episode's draws, without an environment."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from noma_gym.channel.sources import Block, make_source
from noma_gym.channel.stage import Stage
from noma_gym.numerics import next_key
from noma_gym.scenario import DECLARATIONS, Scenario
from noma_gym.support import checks

_MOTION = ("doppler_hz", "mobility", "min_speed_m_s", "max_speed_m_s")


def key_of_seed(seed: int) -> int:
    """The key of the episode that `env.reset(seed=seed)` starts."""
    return next_key(np.random.default_rng(checks.whole("seed", seed, 0)))


def _draws(stage: Stage, key: int, first_slot: int, n_slots: int) -> Iterator[tuple[Any, int]]:
    """Each block of a batch of one, with the slots that are still wanted."""
    rows = np.zeros(1, np.int64)
    stage.start(rows, np.array([key], np.uint64))
    for done in range(0, n_slots, stage.block_slots):
        yield stage.draw(rows, rows + first_slot + done), n_slots - done


def draw_slots(stage: Stage, key: int, first_slot: int, n_slots: int) -> np.ndarray:
    """(n_slots, ...) from a stage for one episode. Of `Block`s it keeps the performance."""
    draws = _draws(stage, key, first_slot, n_slots)
    return np.concatenate([getattr(x, "performance", x)[0, :wanted] for x, wanted in draws])


def episode_draws(scenario: Scenario, key: int) -> Iterator[Block]:
    """The episode as consecutive blocks, each a batch of one, in constant memory."""
    for block, wanted in _draws(make_source(scenario, 1), key, 0, scenario.horizon):
        yield slots_of(block, slice(wanted))


def slots_of(block: Block, slots: slice) -> Block:
    return Block(*(array[:, slots] for array in block))


def cell_sample(scenario: Scenario, key: int, n_slots: int) -> np.ndarray:
    """(n_slots, m) from the distribution of an episode's cell: its users, with other fading.

    A recording has no distribution but itself, so its episode repeats.
    """
    if scenario.doppler_hz is not None or scenario.mobility != "static":
        still = (*_MOTION, "slot_s") if scenario.trace is None else _MOTION
        scenario = scenario.replace(**{name: DECLARATIONS[name].default for name in still})
    return draw_slots(make_source(scenario, 1), key, scenario.horizon, n_slots)
