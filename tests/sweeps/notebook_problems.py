"""Two problems, whose text the tests run as a notebook would."""

from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Box, Discrete

import noma_gym


def rate(snr_db):
    return np.log2(1 + 10 ** (snr_db / 10)).clip(max=6)


@dataclass(frozen=True)
class Priced(noma_gym.Problem):
    price: float = 1.0

    def action_space(self, scenario):
        return Discrete(scenario.n_users)

    def play(self, scenario, channel, action):
        served = np.eye(scenario.n_users)[action]
        return noma_gym.Outcome((served * rate(channel)).sum(axis=1) - self.price, served)


class Shared(noma_gym.Problem):
    def action_space(self, scenario):
        return Box(0, 1, (scenario.n_users,))

    def play(self, scenario, channel, action):
        usage = action / scenario.n_users
        return noma_gym.Outcome((usage * rate(channel)).sum(axis=1), usage)
