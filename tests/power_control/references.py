"""Slow, plain answers for power control. Nothing here shares code with the package."""

import math

import numpy as np
from scipy import optimize

import oracles


def outcome(snr, action, scenario):
    """Each user's power, and its rate, which is None in outage or without power."""
    positive = [user for user, entry in enumerate(action) if entry > 0]
    members = sorted(positive, key=lambda user: -action[user])[: scenario.max_active]
    powers, rates, stronger = [0.0] * len(snr), [None] * len(snr), 0.0
    for user in sorted(members, key=lambda user: (-snr[user], user)):
        powers[user] = action[user] / sum(action[each] for each in members)
        rate = math.log2(1 + powers[user] * snr[user] / (1 + stronger * snr[user]))
        if rate >= scenario.min_rate[user]:
            rates[user] = min(rate, scenario.max_rate or math.inf)
        stronger += powers[user]
    return powers, rates


def best_value(snr, min_rate, max_rate):
    """A general optimiser on the rates, in which the problem is convex. None if infeasible."""
    order = np.argsort(-snr, kind="stable")

    def power_taken(rates):
        total = 0.0
        for user in order:
            total += (2 ** rates[user] - 1) * (1 / snr[user] + total)
        return total

    def headroom(rates):  # in this form it is concave, with slopes of at most 1
        return np.log2((1 + 1 / snr.min()) / (power_taken(rates) + 1 / snr.min()))

    if power_taken(min_rate) > 1:
        return None
    result = optimize.minimize(
        lambda rates: -rates.sum(),
        min_rate,
        jac=lambda rates: -np.ones(len(rates)),
        method="SLSQP",
        bounds=[(least, max_rate or 40) for least in min_rate],
        constraints={"type": "ineq", "fun": headroom},
        options={"ftol": 1e-9, "maxiter": 500},
    )
    assert power_taken(result.x) <= 1 + 1e-6
    return -result.fun


def full_program(snr, scenario):
    """The optimum of one window, with a variable for each slot and each set within reach."""
    n, min_rate, columns = scenario.n_users, np.array(scenario.min_rate), []
    for slot, row in enumerate(snr):
        for group in map(list, scenario.virtual_users):
            value = best_value(row[group], min_rate[group], scenario.max_rate)
            if value is not None:
                columns.append([value, *np.isin(range(n), group), *np.eye(len(snr))[slot]])
    values, counts, slots = np.split(np.reshape(columns, (-1, 1 + n + len(snr))).T, [1, 1 + n])
    lower, upper = oracles.quotas(scenario.replace(horizon=len(snr)))
    slack, none = np.eye(n), np.zeros((n, n))
    result = optimize.linprog(
        np.r_[-values[0], np.full(2 * n, scenario.penalty)],
        A_ub=np.block(
            [[-counts, -slack, none], [counts, none, -slack], [slots, np.zeros((len(snr), 2 * n))]]
        ),
        b_ub=np.r_[-lower, upper, np.ones(len(snr))],
    )
    assert result.success
    return -result.fun / len(snr)
