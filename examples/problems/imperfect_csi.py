"""Nakagami fading, and a scheduler that knows the SNRs only to within some decibels.

An action is a user and a rate. The rate is earned if the true channel carries it, and is lost
otherwise. `tbs` takes the estimate for the truth, so it gains from backing off. The bound knows
the true channel, so the score shows what the errors cost.
"""

from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import MultiDiscrete

import noma_gym
import noma_train

RATES = np.arange(0.5, 6.5, 0.5)  # bps/Hz


@dataclass(frozen=True)
class ImperfectCsi(noma_gym.Problem):
    m: float = 2.0  # Nakagami's shape; 1 is Rayleigh fading
    error_db: float = 2.0  # standard deviation
    backoff_db: float = 0.0

    def action_space(self, scenario):
        return MultiDiscrete([scenario.n_users, len(RATES)])

    def max_performance(self, scenario):
        return RATES[-1]

    def channel(self, scenario, draws):
        gains = draws.rng.gamma(self.m, 1 / self.m, draws.mean_snr_db.shape)
        return draws.mean_snr_db + 10 * np.log10(gains)

    def estimate(self, scenario, channel, draws):
        return channel + draws.rng.normal(-self.backoff_db, self.error_db, channel.shape)

    def play(self, scenario, channel, action):
        served, rate = np.eye(scenario.n_users)[action[:, 0]], RATES[action[:, 1]]
        outage = rate > np.log2(1 + 10 ** ((served * channel).sum(axis=1) / 10))
        earned = np.where(outage, 0, rate)
        return noma_gym.Outcome(earned, served, served * earned[:, None], {"outage": outage})


if __name__ == "__main__":
    result = noma_train.sweep(
        ["tbs"],
        problem=ImperfectCsi(),
        vary={"problem.backoff_db": [0, 1.5, 3, 6], "problem.error_db": [1, 3]},
        edge_snr_db=0,
        min_share=0.15,
        horizon=300,
        episodes=20,
        workers=1,
        out="imperfect_csi",
    )
    print(result)
    result.plot("score", by="problem.error_db").savefig("imperfect_csi.png")
