"""The optima of seeded episodes."""

from collections.abc import Sequence

import numpy as np

from noma_gym import Scenario
from noma_gym.bound import episode_optimum
from noma_gym.channel import key_of_seed
from noma_train.runtime import Advance


def optimum_values(
    scenario: Scenario, seeds: Sequence[int], advance: Advance = lambda _: None
) -> np.ndarray:
    values = []
    for seed in seeds:
        values.append(episode_optimum(scenario, key_of_seed(seed)).value)
        advance(1)
    return np.array(values)
