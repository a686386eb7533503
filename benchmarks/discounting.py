"""Why a learner can get worse as it trains: the table of docs/training.md.

    python benchmarks/discounting.py

It trains the masked threshold policy with and without the smooth penalty, and reports the score and
the violation that the last model carries in mid-episode, all on validation episodes.
"""

import tempfile

import gymnasium as gym
import numpy as np

import noma_train
from noma_gym import ENV_ID
from noma_train.seeds import validation_seeds

CASES = [(0.9, []), (0.99, []), (0.9, ["smooth-penalty"]), (0.99, ["smooth-penalty"])]


def mean_passing_violation_slots(run: noma_train.Run) -> float:
    seeds = validation_seeds(run.settings.validation_episodes)
    envs, agent = gym.make_vec(ENV_ID, len(seeds)), run.agent(model="last")
    observations, _ = envs.reset(seed=seeds[0])
    costs = []
    for _ in range(run.scenario.horizon):
        observations, _, _, _, infos = envs.step(agent.predict(observations)[0])
        costs.append(infos["cost"])
    return float(np.cumsum(costs, axis=0).mean())


if __name__ == "__main__":
    for gamma, aids in CASES:
        with tempfile.TemporaryDirectory() as folder:
            trained = noma_train.train(
                "maskable-ppo-threshold",
                out=folder,
                aids=["subtract-best", "rate-means", *aids],
                hyperparameters={"gamma": gamma},
                validations=40,
            )
            best, last = trained.best, trained.curve[-1]
            print(
                f"gamma {gamma}, {aids or 'plain penalty'}: best {best['score']:.4f} at "
                f"{best['steps']:,} steps, last {last['score']:.4f}, "
                f"mean V_t {mean_passing_violation_slots(trained):.1f} slots",
                flush=True,
            )
