"""One episode of the reference scheduler, `tbs`."""

import gymnasium as gym

from noma_agents import make_agent

env = gym.make("noma_gym:NomaTemporalFair-v0", min_share=[0.1, 0.1, 0.4, 0.3, 0.1])
agent = make_agent("tbs", env)
observation, info = env.reset(seed=0)
utility, terminated = 0.0, False
while not terminated:
    action, _ = agent.predict(observation)
    observation, reward, terminated, truncated, info = env.step(action)
    utility += info["utility"] / env.unwrapped.scenario.horizon
print(f"{utility:.2f} bps/Hz, with shares {info['shares']}")
