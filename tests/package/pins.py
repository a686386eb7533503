"""What must stay as it was released, bit for bit: seeded episodes and schedulers' decisions.

`stored/format-1/pins.json` holds what these functions returned at commit 48a24b5.
"""

import hashlib
from unittest import mock

import gymnasium as gym
import numpy as np

import noma_gym
from noma_agents import make_agent, simulate
from noma_agents.classical.thresholds import RobbinsMonro

RELEASED_SUITE = """default uneven tight upper-bounds heterogeneous lte mobile uplink 20-users
    20-slots""".split()  # noqa: SIM905
RELEASED_AGENTS = """tbs tbs-heuristic tbs-robbins-monro tbs-two-stage tbs-oracle tbs-fixed
    round-robin weighted-round-robin proportional-fair greedy random""".split()  # noqa: SIM905
RAMP = np.arange(6000).reshape(-1, 3) * 7 % 41 - 5.0
SCENARIOS = {name: noma_gym.SUITE[name] for name in RELEASED_SUITE} | {
    "doppler": {"doppler_hz": 5},
    "triples": {"max_active": 3, "link": "downlink-paper", "max_rate": None},
    "fixed-cell": {"mean_snr_db": [20, 10, -5], "horizon": 9000},
    "trace": {"trace": RAMP, "horizon": 300},
    "slow-trace": {"trace": RAMP, "trace_period_s": 0.1, "doppler_hz": 30},
    "own-utility": {"performance": RAMP, "horizon": 300},
}


def digest(arrays):
    return hashlib.sha256(b"".join(np.asarray(each).tobytes() for each in arrays)).hexdigest()[:16]


def episode_digests(name):
    """Two copies play safe actions in a fixed pattern, and a tenth of the time any action."""
    envs = gym.make_vec(noma_gym.ENV_ID, 2, **SCENARIOS[name])
    generator, n_actions = np.random.default_rng(0), envs.single_action_space.n
    seen = {"observations": [envs.reset(seed=7)[0]], "rewards": [], "masks": []}
    for _ in range(min(envs.scenario.horizon, 1000) + 30):
        masks = envs.action_masks()
        free = generator.random((2, 1)) < 0.1
        actions = (generator.random((2, n_actions)) + (masks | free)).argmax(axis=1)
        observations, rewards, *_ = envs.step(actions)
        for key, value in zip(seen, (observations, rewards, masks), strict=True):
            seen[key].append(value)
    seen["performance"] = [noma_gym.episode_performance(envs.scenario, 7)]
    return {key: digest(arrays) for key, arrays in seen.items()}


def _rounded_projection(self, shares, project=RobbinsMonro._project):
    """Its last bits follow the processor's BLAS, and decide ties. Another test pins those bits."""
    return project(self, shares).round(4)


@mock.patch.object(RobbinsMonro, "_project", _rounded_projection)
def scheduler_results(name, agent):
    scenario = noma_gym.Scenario(**SCENARIOS[name])
    options = {"thresholds": np.linspace(0, 2, scenario.n_users)} if agent == "tbs-fixed" else {}
    scheduler = make_agent(agent, scenario, **options)
    episodes = [simulate(scheduler, seed) for seed in (0, 1, 10**9)]
    return {
        "values": [each.value.hex() for each in episodes],
        "shares": digest(each.shares for each in episodes),
        "longest_waits": [each.longest_wait_slots for each in episodes],
        "first_user_rates": [each.user_rates[0] for each in episodes],
    }
