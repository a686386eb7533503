"""Sum rate against power in downlink NOMA, with a least rate for every user.

The model follows El Hassani, Savard and Belmega, "A closed-form solution for energy-efficiency
optimization in multi-user downlink NOMA" (PIMRC 2020). Fading can put the least rates out of
reach, so here a slot counts only if it meets them all, and `min_share` says how often it must.
"""

from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Box

import noma_gym
import noma_train


@dataclass(frozen=True)
class EnergyEfficiency(noma_gym.Problem):
    price: float = 10.0  # bps/Hz for the whole power budget
    least_rate: float = 1.0  # bps/Hz

    best_is_exact = True

    def action_space(self, scenario):
        return Box(0, 1, (scenario.n_users,))  # fractions of the budget

    def max_performance(self, scenario):
        return max(scenario.max_performance, self.price)

    def check(self, scenario):
        if scenario.max_rate is not None or self.price <= 0:
            raise noma_gym.InputError("EnergyEfficiency needs max_rate=None and a price above 0")

    def play(self, scenario, channel, action):
        snr = 10 ** (channel / 10)
        powers = action / np.maximum(1, action.sum(axis=1, keepdims=True))
        place = (-channel).argsort(axis=1).argsort(axis=1)  # 0 for the strongest
        uncancelled = (powers[:, None, :] * (place[:, None, :] < place[:, :, None])).sum(axis=2)
        rates = np.log2(1 + powers * snr / (1 + uncancelled * snr))
        usage = np.ones_like(rates) * (rates > self.least_rate - 1e-9).all(axis=1, keepdims=True)
        rates, power = rates * usage, powers.sum(axis=1)
        return noma_gym.Outcome(
            rates.sum(axis=1) - self.price * power, usage, rates, {"power": power}
        )

    def best(self, scenario, channel, thresholds):
        """All but the strongest user get just their least rate, which leaves one variable."""
        order, n, growth = (-channel).argsort(axis=1), scenario.n_users, 2**self.least_rate
        noise = 10 ** (-np.take_along_axis(channel, order, axis=1) / 10)
        # The k strongest need the power growth^(k-1) x the strongest one's, plus fixed[k].
        slopes, fixed = growth ** np.arange(n), np.zeros_like(noise)
        for k in range(1, n):
            fixed[:, k] = growth * fixed[:, k - 1] + (growth - 1) * noise[:, k]
        wanted = 1 / (self.price * slopes[-1] * np.log(2)) - noise[:, 0]
        most, least = (1 - fixed[:, -1]) / slopes[-1], (growth - 1) * noise[:, 0]
        totals = slopes * np.maximum(np.minimum(wanted, most), least)[:, None] + fixed
        powers = np.empty_like(noise)
        np.put_along_axis(powers, order, np.diff(totals, prepend=0), axis=1)
        powers *= (least <= most)[:, None]
        is_worthwhile = self.play(scenario, channel, powers).measure(thresholds) > 0
        return powers * is_worthwhile[:, None]


if __name__ == "__main__":
    result = noma_train.sweep(
        ["tbs"],
        problem=EnergyEfficiency(),
        vary={"problem.price": [1, 3, 10, 30], "problem.least_rate": [1, 2.5]},
        mean_snr_db=[40, 35, 30],
        max_rate=None,
        min_share=0.9,
        horizon=200,
        episodes=10,
        workers=1,
        out="energy_efficiency",
    )
    print(result)
    result.plot("throughput-vs-power", by="problem.least_rate").savefig("energy_efficiency.png")
