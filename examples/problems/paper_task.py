"""The paper's own task, as a problem: Shahsavari, Shirani and Erkip, arXiv 1809.06431.

A slot serves one user or a pair. A pair shares the power so that both have the same SINR s. With
SNRs g1 >= g2, that takes the fractions s / g1 and s (1 / g2 + s / g1), which must add up to 1.
"""

import numpy as np

import noma_gym
import noma_train


class MaxMinPairs(noma_gym.Problem):
    def check(self, scenario):
        if scenario.max_active > 2:
            raise noma_gym.InputError("MaxMinPairs serves at most two users; lower max_active")

    def play(self, scenario, channel, action):
        served = scenario.membership[action]
        snr = served * 10 ** (channel / 10)
        linear = (served * 10 ** (-channel / 10)).sum(axis=1)
        square = (served.sum(axis=1) - 1) / snr.max(axis=1)
        sinr = 2 / (linear + np.sqrt(linear**2 + 4 * square))  # square s^2 + linear s = 1
        rates = served * np.log2(1 + sinr[:, None]).clip(max=scenario.max_rate or np.inf)
        return noma_gym.Outcome(utility=rates.sum(axis=1), usage=served, rates=rates)


if __name__ == "__main__":
    result = noma_train.sweep(
        ["tbs", "greedy", "random"],
        problem=MaxMinPairs(),
        vary={"edge_snr_db": [0, 10, 20]},
        episodes=20,
        workers=1,
        out="paper_task",
    )
    print(result)
    result.plot("throughput").savefig("paper_task.png")
