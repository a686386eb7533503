"""Slow and plain answers for one slot, which share no code with the package."""

import itertools

import numpy as np
from scipy.optimize import minimize


def power_for(rates, snr):
    """Members strongest first. Each gets what it needs above the noise and the stronger ones."""
    total = 0.0
    for rate, gain in zip(rates, snr, strict=True):
        total += (2**rate - 1) * (1 / gain + total)
    return total


def value_of_sets(sets, snr, weights, least, cap, price):
    """The best utility with these members on each sub-channel, by a general solver."""
    users, edges = np.concatenate(sets).astype(int), np.cumsum([len(each) for each in sets])
    if len(users) == 0:
        return 0.0

    def used(rates):
        parts = zip(np.split(rates, edges[:-1]), sets, snr, strict=True)
        return np.mean([power_for(own, gains[list(each)]) for own, each, gains in parts])

    def utility(rates):
        return weights[users] @ rates / len(sets) - price * used(rates)

    if used(least[users]) > 1:
        return -np.inf
    found = minimize(
        lambda rates: -utility(rates),
        least[users],
        method="SLSQP",
        bounds=[(low, cap) for low in least[users]],
        constraints={"type": "ineq", "fun": lambda rates: -np.log((1 + used(rates)) / 2)},
        options={"ftol": 1e-11},
    )
    assert used(found.x) < 1 + 1e-7
    return utility(found.x)


def optimum(snr_db, thresholds, max_active, weights, least, cap, price):
    """The largest utility + thresholds . usage, over every choice of a set for each sub-channel."""
    snr = 10 ** (snr_db / 10)
    options = [
        [each for size in range(max_active + 1) for each in itertools.combinations(order, size)]
        for order in np.argsort(-snr, kind="stable")
    ]
    return max(
        value_of_sets(sets, snr, weights, least, cap or 25, price)
        + sum(thresholds[user] for each in sets for user in each) / len(sets)
        for sets in itertools.product(*options)
    )
