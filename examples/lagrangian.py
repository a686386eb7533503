"""Constrained RL in NumPy: maximise the utility while an episode's costs stay within a budget.

The learner ignores the reward and its fixed penalty. Policy gradient climbs
utility - multiplier x cost, and dual ascent finds the multiplier.
"""

import gymnasium as gym
import numpy as np

import noma_gym
import noma_train

COPIES, SLOTS, EPISODES = 64, 200, 40
BUDGET_SLOTS = 2.0  # of violation at the deadline, which is what an episode's costs add up to
POLICY_STEP, MULTIPLIER_STEP = 0.1, 0.1


class LinearPolicy:
    """A softmax over two features of each action: its performance, and its members that lag."""

    def __init__(self, env, weights):
        self.layout, self.membership = env.unwrapped.layout, env.unwrapped.scenario.membership
        self.weights = weights

    def features(self, observations):
        lagging = (observations[..., self.layout.lag] > 0) @ self.membership.T.astype(float)
        return np.stack([10 * observations[..., self.layout.performance], lagging], axis=-1)

    def predict(self, observation):
        return (self.features(observation) @ self.weights).argmax()

    def explore(self, observations, rng):
        """Sampled actions, and the gradients of their log-probabilities."""
        features = self.features(observations)
        logits = features @ self.weights
        chances = np.exp(logits - logits.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        actions = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
        chosen = features[np.arange(len(actions)), actions]
        return actions, chosen - np.einsum("ba,baf->bf", chances, features)


envs = gym.make_vec(noma_gym.ENV_ID, COPIES, horizon=SLOTS)
policy, multiplier, rng = LinearPolicy(envs, np.zeros(2)), 0.0, np.random.default_rng(0)
violations = []
for episode in range(EPISODES):
    observations, _ = envs.reset(seed=episode * COPIES)
    violation = 0.0
    for _ in range(SLOTS):
        actions, gradients = policy.explore(observations, rng)
        observations, _, _, _, info = envs.step(actions)
        lagrangian = info["utility"] - multiplier * info["cost"]
        policy.weights += POLICY_STEP * (lagrangian - lagrangian.mean()) @ gradients / COPIES
        violation += info["cost"].mean()
    multiplier = max(0.0, multiplier + MULTIPLIER_STEP * (violation - BUDGET_SLOTS))
    violations.append(violation)
    print(f"episode {episode:2}: violation {violation:5.1f} slots, multiplier {multiplier:.2f}")

agents = {
    "lagrangian": lambda env: LinearPolicy(env, policy.weights),
    "greedy": "greedy",
    "random": "random",
}
comparison = noma_train.compare(agents, episodes=20)
print(comparison)
