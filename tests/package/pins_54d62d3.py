"""What commit 54d62d3 added, and must stay bit for bit. Only public names are used.

`stored/54d62d3/pins.json` holds what these functions returned at that commit.
"""

import gymnasium as gym
import numpy as np

import noma_gym
from noma_agents import make_agent, simulate
from package.pins import digest

_XR, _POWER, _CELLS = (
    noma_gym.SCENARIOS[name] | {"horizon": 60} for name in ("xr", "power-control", "three-cells")
)
SCENARIOS = {
    "xr": _XR,
    "xr-triples": _XR | {"n_users": 4, "max_active": 3, "deadline_slots": 6, "min_delivery": 0.5},
    "power-control": _POWER,
    "power-windows": _POWER | {"max_active": 3, "fairness_window": 20, "max_share": 0.7},
    "three-cells": _CELLS,
    "four-cells": _CELLS | {"n_cells": 4, "n_users": 2, "fairness_window": 20, "max_share": 0.8},
}


def episode_digests(name):
    """Two copies play random actions, into their next episodes."""
    scenario = noma_gym.Scenario(**SCENARIOS[name])
    envs = gym.make_vec(scenario.env_id, 2, scenario=scenario)
    envs.action_space.seed(0)
    seen = {"observations": [envs.reset(seed=7)[0]], "rewards": [], "infos": []}
    for _ in range(scenario.horizon + 10):
        observations, rewards, _, _, info = envs.step(envs.action_space.sample())
        infos = np.column_stack([info["utility"], info["cost"], info["shares"].reshape(2, -1)])
        for key, value in zip(seen, (observations, rewards, infos), strict=True):
            seen[key].append(value)
    return {key: digest(arrays) for key, arrays in seen.items()}


def best_value(name):
    return noma_gym.episode_optimum(noma_gym.Scenario(**SCENARIOS[name]), 0).value


def simulated(name, agent):
    episode = simulate(make_agent(agent, noma_gym.Scenario(**SCENARIOS[name])), 3)
    return {"value": episode.value.hex(), "shares": digest([episode.shares])}


def play_on(env, agent, observation, n_slots):
    """A digest of the next actions, observations and rewards, within one episode."""
    seen = []
    for _ in range(n_slots):
        action = agent.predict(observation)[0]
        observation, reward, *_ = env.step(action)
        seen += [np.asarray(action, np.float64), observation, reward]
    return digest(seen)
