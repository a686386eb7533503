"""Ten links that interfere, each with its own continuous power. It needs the extra `train`.

The model follows Nasir and Guo, "Multi-agent deep reinforcement learning for dynamic power
allocation in wireless networks" (JSAC 2019), with one central agent and one fixed layout. Nobody
knows the best powers, so there is no bound and no score. WMMSE is that of Shi, Razaviyayn, Luo and
He (2011), and finds a local optimum.
"""

from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Box

import noma_gym
import noma_train


@dataclass(frozen=True)
class InterferingLinks(noma_gym.Problem):
    side_m: float = 400.0  # of the square that holds the transmitters
    layout_seed: int = 0

    def action_space(self, scenario):
        return Box(0, 1, (scenario.n_users,))  # fractions of each transmitter's power

    def channel(self, scenario, draws):
        """(horizon, receiver, transmitter) SNRs in dB, with `edge_snr_db` at 100 m."""
        n, layout = scenario.n_users, np.random.default_rng(self.layout_seed)
        senders = layout.uniform(0, self.side_m, (n, 2)) @ [1, 1j]
        receivers = senders + layout.uniform(20, 60, n) * np.exp(2j * np.pi * layout.random(n))
        distances_m = np.abs(receivers[:, None] - senders).clip(min=10)
        loss_db = 10 * scenario.path_loss_exponent * np.log10(distances_m / 100)
        shadowing_db = draws.rng.normal(0, scenario.shadowing_db, (n, n))
        return scenario.edge_snr_db - loss_db + shadowing_db + draws.fading_db(n)

    def play(self, scenario, channel, action):
        received = 10 ** (channel / 10) * action[:, None, :]
        wanted = received.diagonal(axis1=1, axis2=2)
        sinr = wanted / (1 + received.sum(axis=2) - wanted)
        rates = np.log2(1 + sinr.clip(max=1000))  # no receiver gains from more than 30 dB
        return noma_gym.Outcome(
            rates.mean(axis=1), action > 0, rates, {"power": action.mean(axis=1)}
        )


class Wmmse:
    def __init__(self, env):
        self.env = env.unwrapped

    def predict(self, observation):
        gains = 10 ** (self.env.channel / 10)
        direct, amplitudes = np.sqrt(gains.diagonal()), np.ones(len(gains))
        for _ in range(30):
            receivers = direct * amplitudes / (1 + gains @ amplitudes**2)
            weights = 1 / (1 - receivers * direct * amplitudes)
            harm = (weights * receivers**2) @ gains
            amplitudes = (weights * receivers * direct / harm).clip(0, 1)
        return amplitudes**2


class FullPower:
    def predict(self, observation):
        return np.ones(10)


if __name__ == "__main__":
    scenario = noma_gym.Scenario(
        problem=InterferingLinks(), n_users=10, min_share=0, edge_snr_db=20, horizon=20
    )
    noma_train.train("ppo", scenario, steps=150_000, out="links_ppo", overwrite=True)
    agents = {"wmmse": Wmmse, "ppo": "links_ppo", "full power": FullPower(), "random": "random"}
    comparison = noma_train.compare(agents, scenario, episodes=50)
    print(comparison)
    comparison.plot().savefig("interfering_links.png")
