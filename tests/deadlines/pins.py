"""The task's seeded episodes, which must stay bit for bit. Only public names are used.

`stored/pins.json` holds what these functions returned at commit c8860eb, and
`stored/envs.pickle.gz` what `half_played` returned there.
"""

import gymnasium as gym
import numpy as np

import noma_gym
from package.pins import RAMP, digest

_FRAMES = np.column_stack([np.arange(400) / 170, np.arange(400) % 3, RAMP[:400, 0] * 3e3 + 2e4])
_CHANGES = {
    "xr": {"horizon": 1000},
    "poisson": {"traffic": "poisson", "packet_rate_hz": 500, "deadline_slots": [3, 7, 10, 30, 49]},
    "lte": {"rate": "lte", "min_delivery": [0, 0.3, 0.5, 0.9, 1], "rician_k_db": 4},
    "uplink": {"link": "uplink", "traffic_mbit_s": [0, 3, 9, 20, 40]},
    "fixed-power": {"power": "fixed", "max_active": 3, "n_users": 4, "packet_rate_hz": 900},
    "triples": {"max_active": 3, "max_rate": None, "bandwidth_hz": 3.3e9, "traffic_mbit_s": 4e3},
    "own-sets": {"virtual_users": [[0], [2], [0, 1], [1, 2]], "n_users": 4, "doppler_hz": None},
    "listed": {"traffic": [(slot // 2, slot % 5, 9_000 + 311 * slot) for slot in range(200)]},
    "recorded": {"traffic": noma_gym.Traffic(_FRAMES), "mobility": "random-walk"},
}
SCENARIOS = {name: {"scenario": "xr", "horizon": 150} | each for name, each in _CHANGES.items()}


def play_on(envs, n_slots):
    """Digests of what a fixed pattern of actions brings. Some copies restart after 20 slots."""
    generator = np.random.default_rng(0)
    seen = {"observations": [], "rewards": [], "infos": []}
    for slot in range(n_slots):
        actions = generator.random(envs.num_envs) * envs.single_action_space.n
        observations, rewards, _, _, info = envs.step(actions.astype(int))
        infos = np.column_stack([info["utility"], info["cost"], info["shares"], envs.user_rates])
        for key, value in zip(seen, (observations, rewards, infos), strict=True):
            seen[key].append(value)
        if slot == 20:
            mask = np.arange(envs.num_envs) % 3 == 1
            seen["observations"].append(envs.reset(options={"reset_mask": mask})[0])
    return {key: digest(arrays) for key, arrays in seen.items()}


def episode_digests(name):
    envs = gym.make_vec("NomaDeadlines-v0", 7, **SCENARIOS[name])
    first = digest([envs.reset(seed=7)[0], noma_gym.episode_arrivals(envs.scenario, 7)])
    return {"first": first} | play_on(envs, envs.scenario.horizon + 30)


def bound(name):
    scenario = gym.make("NomaDeadlines-v0", **SCENARIOS[name]).unwrapped.scenario
    return noma_gym.episode_optimum(scenario, 7).value


def half_played():
    envs = gym.make_vec("NomaDeadlines-v0", 2, horizon=50, packet_rate_hz=200)
    envs.reset(seed=3)
    play_on(envs, 25)
    return envs
