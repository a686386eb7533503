"""An uplink where everyone who is scheduled sends at full power.

The receiver decodes the strongest signal first, and cancels it. Without a cap, the rates add up to
the sum capacity, log2(1 + the sum of the SNRs). The figure sets this beside the built-in uplink,
where a pair backs off to equal rates.
"""

import numpy as np

import noma_gym
import noma_train


class FullPowerUplink(noma_gym.Problem):
    def play(self, scenario, channel, action):
        served = scenario.membership[action]
        received = served * 10 ** (channel / 10)
        weakest_first = received.argsort(axis=1)
        in_order = np.take_along_axis(received, weakest_first, axis=1)
        sinr = in_order / (1 + in_order.cumsum(axis=1) - in_order)
        rates = np.empty_like(received)
        np.put_along_axis(rates, weakest_first, np.log2(1 + sinr), axis=1)
        rates = rates.clip(max=scenario.max_rate or np.inf)
        return noma_gym.Outcome(utility=rates.sum(axis=1), usage=served, rates=rates)


if __name__ == "__main__":
    scenarios = {
        "full power": noma_gym.Scenario(problem=FullPowerUplink(), max_rate=None),
        "equal rates": noma_gym.Scenario(link="uplink", max_rate=None),
    }
    result = noma_train.sweep(
        ["tbs"],
        scenarios,
        vary={"edge_snr_db": [-10, 5, 20]},
        reference="tbs",
        episodes=20,
        workers=1,
        out="uplink",
    )
    print(result)
    result.plot("throughput", by="scenario").savefig("uplink.png")
