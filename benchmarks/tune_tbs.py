"""Search the options of `tbs` for one scenario, on validation episodes.

    python benchmarks/tune_tbs.py [SCENARIO]

It prints the agent as `compare` and `sweep` take it. suite.py holds the result for `20-slots`.
"""

import argparse

import gymnasium as gym
import numpy as np
from scipy import optimize

from noma_agents import make_agent
from noma_gym import ENV_ID
from noma_train.protocol.seeds import validation_seeds

EPISODES = 4000
BOUNDS = {
    "gain": (0.1, 60),
    "offset_slots": (0.5, 20),
    "min_step": (0.01, 5),
    "end_gain": (0.1, 60),
    "end_offset_slots": (0.1, 20),
    "thresholds": (0, 3),
}


def mean_loss(values: np.ndarray, envs: gym.vector.VectorEnv) -> float:
    agent = make_agent("tbs", envs, **dict(zip(BOUNDS, values, strict=True)))
    observations, _ = envs.reset(seed=validation_seeds(EPISODES)[0])
    total_reward, terminated = 0.0, np.zeros(1, bool)
    while not terminated.all():
        observations, rewards, terminated, _, _ = envs.step(agent.predict(observations)[0])
        total_reward += rewards.mean()
    return -total_reward


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="20-slots")
    copies = gym.make_vec(ENV_ID, EPISODES, scenario=parser.parse_args().scenario)
    found = optimize.differential_evolution(
        mean_loss,
        list(BOUNDS.values()),
        (copies,),
        maxiter=25,
        popsize=6,
        tol=0,
        polish=False,
        seed=0,
    )
    options = ", ".join(f"{name}={value:.3g}" for name, value in zip(BOUNDS, found.x, strict=True))
    print(f"tbs({options})")
