"""Small problems that tests share."""

import runpy
from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Box, Discrete

from noma_gym import Outcome, Problem
from pages import ROOT


def example(name):
    """The names that a script in examples/problems defines."""
    return runpy.run_path(str(ROOT / "examples/problems" / f"{name}.py"))


@dataclass(frozen=True)
class PricedPower(Problem):
    """One user a slot, at a tenth of the power or at all of it."""

    price: float = 3.0

    def action_space(self, scenario):
        return Discrete(2 * scenario.n_users)

    def play(self, scenario, channel, action):
        served = np.eye(scenario.n_users)[action // 2]
        power = np.where(action % 2, 1.0, 0.1)
        rates = served * np.log2(1 + power[:, None] * 10 ** (channel / 10)).clip(max=6)
        return Outcome(rates.sum(axis=1) - self.price * power, served, rates, {"power": power})


class SharedSlot(Problem):
    """A set shares the slot in time, less a guard for each member. It gives no rates."""

    def play(self, scenario, channel, action):
        members = scenario.membership[action]
        usage = members / (0.1 + members.sum(axis=1, keepdims=True))
        return Outcome((usage * np.tanh(channel / 20)).sum(axis=1) * 5, usage)


class Airtime(Problem):
    """Each user takes any part of the slot, at a square cost. It has no `best`, and no bound."""

    def action_space(self, scenario):
        return Box(0, 1, (scenario.n_users,))

    def max_performance(self, scenario):
        return 2 * scenario.n_users

    def play(self, scenario, channel, action):
        return Outcome((action * np.tanh(channel / 40) - action**2).sum(axis=1), action)


class SolvedAirtime(Airtime):
    best_is_exact = True

    def best(self, scenario, channel, thresholds):
        return ((np.tanh(channel / 40) + thresholds) / 2).clip(0, 1)
