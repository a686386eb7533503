"""A problem's channel and its estimate, a whole episode at a time."""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.channel import Stage
from noma_gym.scenario import Scenario, playable
from noma_gym.tasks.own_problem.base import kept_with_scenario, writes_own
from noma_gym.tasks.own_problem.draws import Draws, require_small_channel
from noma_gym.tasks.own_problem.outcome import mistake, real_array


class Channels(NamedTuple):
    """Both are (horizon, ...). A block has (batch, horizon, values), whatever a slot's shape."""

    true: np.ndarray
    known: np.ndarray


def true_channel(scenario: Scenario, draws: Draws) -> np.ndarray:
    given = playable(scenario.problem).channel(scenario, draws)
    require_small_channel(scenario, getattr(given, "size", 0) // scenario.horizon)
    channel = real_array(scenario, "channel", "a channel", given)
    if channel.shape[:1] != (scenario.horizon,) or not channel.size:
        what = f"returned shape {channel.shape}; make that (horizon, ...), with a first axis of "
        raise mistake(scenario, "channel", f"{what}{scenario.horizon:,} slots")
    return channel


def episode_channels(scenario: Scenario, key: int) -> Channels:
    true = true_channel(scenario, draws := Draws(scenario, key))
    if true.shape[1:] != slot_shape(scenario):
        what = f"gave slots of shape {slot_shape(scenario)} and {true.shape[1:]}; keep to one shape"
        raise mistake(scenario, "channel", what)
    if not writes_own(scenario.problem, "estimate"):
        return Channels(true, true)
    given = scenario.problem.estimate(scenario, lent := true.copy(), draws)
    if not np.array_equal(lent, true):
        raise mistake(scenario, "estimate", "wrote into its input channel; work on a copy")
    known = real_array(scenario, "estimate", "an estimate", given)
    if known.shape != true.shape:
        what = f"returned shape {known.shape}; keep the channel's shape, {true.shape}"
        raise mistake(scenario, "estimate", what)
    return Channels(true, known)


@kept_with_scenario
def slot_shape(scenario: Scenario) -> tuple[int, ...]:
    """Of one slot's channel. Only a draw tells."""
    return true_channel(scenario, Draws(scenario, 0)).shape[1:]


class ProblemSource(Stage):
    """Each block is a whole episode."""

    def __init__(self, scenario: Scenario, batch: int) -> None:
        super().__init__(scenario, batch, scenario.horizon)

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Channels:
        scenario, shape = self.scenario, slot_shape(self.scenario)
        true = np.empty((len(rows), scenario.horizon, math.prod(shape)))
        known = np.empty_like(true) if writes_own(scenario.problem, "estimate") else true
        for row, key in enumerate(self.keys[rows].tolist()):
            drawn = episode_channels(scenario, key)
            true[row], known[row] = (each.reshape(true.shape[1:]) for each in drawn)
        return Channels(true, known)

    def positions_m(self, row: int, slot: int) -> np.ndarray | None:
        return Draws(self.scenario, self.keys.item(row)).positions_m(slot)
