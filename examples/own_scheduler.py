"""Your own scheduler, scored against the optimum on the same episodes as the baselines."""

import numpy as np

import noma_train


class LagBonus:
    """Serve the best performance plus a bonus for members that are behind their quota."""

    def __init__(self, env, weight=0.7):
        self.layout, self.membership = env.unwrapped.layout, env.unwrapped.scenario.membership
        self.weight = weight

    def predict(self, observation, action_masks):  # compare passes masks if you name them
        bonus = self.weight * np.maximum(observation[self.layout.lag], 0)
        measures = observation[self.layout.performance] + self.membership @ bonus
        return np.where(action_masks, measures, -np.inf).argmax()


# Pass the class, and compare makes the policy from the env that it scores.
comparison = noma_train.compare([LagBonus, "proportional-fair", "greedy"], episodes=20)
print(comparison)
