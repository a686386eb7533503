"""Six users on three channels, two on each, for the sum rate or for the least rate.

The model follows He, Hu, Chen and Zeng, "Joint power allocation and channel assignment for NOMA
with deep reinforcement learning" (JSAC 2019). An action is one of the 90 assignments, and the
powers follow from it. For the sum rate, each channel here gets a third of the budget.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Discrete

import noma_gym
import noma_train

ORDERS = np.reshape(list(itertools.permutations(range(6))), (-1, 3, 2))
ASSIGNMENTS = ORDERS[(ORDERS[..., 0] < ORDERS[..., 1]).all(axis=1)]  # (90, channel, member)


@dataclass(frozen=True)
class ChannelAssignment(noma_gym.Problem):
    objective: str = "sum"  # or "max-min"
    least_rate: float = 2.0  # bps/Hz of its channel, which a pair's weaker user gets under "sum"

    def check(self, scenario):
        if (scenario.n_users, scenario.max_rate) != (6, None):
            raise noma_gym.InputError("ChannelAssignment needs n_users=6 and max_rate=None")
        if self.objective not in ("sum", "max-min"):
            raise noma_gym.InputError('objective must be "sum" or "max-min"')

    def action_space(self, scenario):
        return Discrete(len(ASSIGNMENTS))

    def channel(self, scenario, draws):
        return draws.mean_snr_db[:, None] + draws.fading_db(3)  # with the budget spread evenly

    def play(self, scenario, channel, action):
        pairs = ASSIGNMENTS[action]
        noise = 10 ** (-np.take_along_axis(channel, pairs, axis=2) / 10)
        pairs = np.take_along_axis(pairs, noise.argsort(axis=2), axis=2)  # the stronger one first
        strong, weak = noise.min(axis=2), noise.max(axis=2)
        if self.objective == "sum":
            power = ((1 + weak) / 2**self.least_rate - weak).clip(min=0)  # of the stronger one
            sinr = np.stack([power / strong, (1 - power) / (power + weak)], axis=2)
        else:  # the SINR s for all takes the power s (1 + s) strong + s weak on each channel
            square, linear = strong.mean(axis=1), (strong + weak).mean(axis=1)
            sinr = 2 / (linear + np.sqrt(linear**2 + 4 * square))[:, None, None]
        rates = np.empty((len(action), 6))
        rates[np.arange(len(action))[:, None, None], pairs] = np.log2(1 + sinr) / 3
        utility = rates.sum(axis=1) if self.objective == "sum" else rates.min(axis=1)
        metrics = {"least": rates.min(axis=1)}
        return noma_gym.Outcome(utility, np.full_like(rates, 1 / 3), rates, metrics)


if __name__ == "__main__":
    result = noma_train.sweep(
        ["tbs", "random"],
        problem=ChannelAssignment(),
        vary={"edge_snr_db": [0, 10, 20], "problem.objective": ["sum", "max-min"]},
        n_users=6,
        max_rate=None,
        min_share=0,
        horizon=100,
        episodes=20,
        workers=1,
        out="channel_assignment",
    )
    print(result)
    result.plot("throughput", by="problem.objective").savefig("channel_assignment.png")
