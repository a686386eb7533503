"""How far `best` falls below `ceiling` on sub-channels, at each episode's optimal thresholds.

python benchmarks/carriers_gap.py
"""

import gymnasium
import numpy as np

import noma_gym

EPISODES = 20


def gaps(n_subchannels: int, seed: int) -> tuple[np.ndarray, float]:
    """Each slot's gap in utility + thresholds . usage, and the episode's bound."""
    env = gymnasium.make("NomaMultiCarrier-v0", n_subchannels=n_subchannels).unwrapped
    scenario, problem, slots = env.scenario, env.scenario.problem, []
    env.reset(seed=seed)
    for _ in range(scenario.horizon):
        slots.append(env.channel.copy())
        env.step(np.zeros(env.action_space.shape))
    channel, optimum = np.array(slots), noma_gym.episode_optimum(scenario, seed)
    thresholds = np.tile(optimum.thresholds, (scenario.horizon, 1))
    played = problem.play(scenario, channel, problem.best(scenario, channel, thresholds))
    top = problem.ceiling(scenario, channel, thresholds)
    return top.measure(thresholds) - played.measure(thresholds), optimum.value


if __name__ == "__main__":
    print("| Sub-channels | Mean gap | In the worst slot |\n|---|---|---|")
    for count in (1, 2, 4, 16):
        found, bounds = zip(*(gaps(count, seed) for seed in range(EPISODES)), strict=True)
        relative = np.array(found) / np.mean(bounds)
        print(f"| {count} | {relative.mean():.3%} | {relative.max():.1%} |")
