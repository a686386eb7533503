"""One episode's draws, without an environment."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from noma_gym.channel.sources import make_source
from noma_gym.channel.stage import Stage
from noma_gym.numerics import next_key
from noma_gym.scenario import DECLARATIONS, Scenario
from noma_gym.support import checks

_MOTION = ("doppler_hz", "mobility", "min_speed_m_s", "max_speed_m_s")


def key_of_seed(seed: int) -> int:
    """The key of the episode that `env.reset(seed=seed)` starts."""
    return next_key(np.random.default_rng(checks.whole("seed", seed, 0)))


def blocks_of(stage: Stage, keys: Sequence[int] | np.ndarray, slots: range) -> Iterator[Any]:
    """Start these episodes, and draw the blocks that cover `slots`. The last may overhang."""
    rows = np.arange(len(keys))
    stage.start(rows, np.array(keys, np.uint64))
    for first_slot in slots[:: stage.block_slots]:
        yield stage.draw(rows, np.full(len(rows), first_slot))


def draw_slots(stage: Stage, key: int, first_slot: int, n_slots: int) -> np.ndarray:
    """(n_slots, ...) from a stage for one episode. Of `Block`s it keeps the performance."""
    blocks = blocks_of(stage, [key], range(first_slot, first_slot + n_slots))
    return np.concatenate([getattr(each, "performance", each)[0] for each in blocks])[:n_slots]


def cell_sample(scenario: Scenario, key: int, n_slots: int) -> np.ndarray:
    """(n_slots, m) from the distribution of an episode's cell: its users, with other fading.

    A recording has no distribution but itself, so its episode repeats.
    """
    if scenario.doppler_hz is not None or scenario.mobility != "static":
        still = (*_MOTION, "slot_s") if scenario.trace is None else _MOTION
        scenario = scenario.replace(**{name: DECLARATIONS[name].default for name in still})
    return draw_slots(make_source(scenario, 1), key, scenario.horizon, n_slots)
