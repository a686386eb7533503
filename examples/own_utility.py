"""Your own utility: packets delivered over lossy links, in place of the radio's rates."""

import numpy as np

import noma_train
from noma_gym import Scenario

VIRTUAL_USERS = [[0], [1], [2], [0, 1], [0, 2]]
PACKETS_SENT = np.array([4, 4, 4, 8, 8])
DELIVERY_CHANCE = np.array([0.9, 0.6, 0.3, 0.55, 0.3])


def packets_delivered(rng, n_slots):
    """(n_slots, virtual users). All randomness comes from `rng`, so that seeds repeat episodes."""
    return rng.binomial(PACKETS_SENT, DELIVERY_CHANCE, size=(n_slots, len(VIRTUAL_USERS)))


scenario = Scenario(
    virtual_users=VIRTUAL_USERS,
    performance=packets_delivered,
    max_performance=PACKETS_SENT.max(),
    min_share=0.4,
)
comparison = noma_train.compare(["tbs", "weighted-round-robin", "greedy"], scenario, episodes=20)
print(comparison)
