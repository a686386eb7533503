"""Slow, plain answers from the definitions. Nothing here shares code with the package."""

import functools
import math
from fractions import Fraction

import numpy as np
from scipy import optimize, sparse


def membership(scenario):
    users = range(scenario.n_users)
    return np.array([[int(user in group) for user in users] for group in scenario.virtual_users])


def quotas(scenario):
    """(lo, hi) in exact arithmetic, for shares that are simple fractions."""

    def slots(share):
        return Fraction(share).limit_denominator(10**6) * scenario.horizon

    return (
        np.array([math.floor(slots(share)) for share in scenario.min_share]),
        np.array([math.ceil(slots(share)) for share in scenario.max_share]),
    )


def violation(scenario, counts, slot):
    lower, upper = (quota * slot / scenario.horizon for quota in quotas(scenario))
    return np.maximum(0, lower - counts).sum() + np.maximum(0, counts - upper).sum()


def safe_actions(scenario):
    """A function of (counts, slot) that tries every continuation of every action."""
    rows, (lower, upper) = membership(scenario), quotas(scenario)

    @functools.cache
    def can_finish(counts, slot):
        if slot == scenario.horizon or (counts > upper).any():
            return bool((lower <= counts).all() and (counts <= upper).all())
        return any(can_finish(tuple(after), slot + 1) for after in (rows + counts).tolist())

    return lambda counts, slot: np.array(
        [can_finish(tuple(after), slot + 1) for after in (rows + counts).tolist()]
    )


def plan_exists(scenario, counts, slot):
    """The same question for one state of a long episode, as an integer program."""
    rows, (lower, upper), left = membership(scenario), quotas(scenario), scenario.horizon - slot
    constraints = [
        optimize.LinearConstraint(rows.T, lower - counts, upper - counts),
        optimize.LinearConstraint(np.ones(len(rows)), left, left),
    ]
    return optimize.milp(np.zeros(len(rows)), constraints=constraints, integrality=1).success


def full_program(performance, scenario):
    """The optimum, from one variable for each slot and virtual user and two slacks per user."""
    (n_slots, m), n, (lower, upper) = performance.shape, scenario.n_users, quotas(scenario)
    counts = sparse.kron(np.ones((1, n_slots)), membership(scenario).T)
    one_each = sparse.kron(sparse.eye(n_slots), np.ones((1, m)))
    result = optimize.linprog(
        np.r_[-performance.ravel(), np.full(2 * n, scenario.penalty)],
        A_ub=sparse.bmat([[-counts, -sparse.eye(n), None], [counts, None, -sparse.eye(n)]]),
        b_ub=np.r_[-lower, upper],
        A_eq=sparse.hstack([one_each, sparse.csr_matrix((n_slots, 2 * n))]),
        b_eq=np.ones(n_slots),
    )
    assert result.success
    return -result.fun / n_slots


def shared_sinr(snr, link):
    """Bisect for the largest SINR that all can have. `snr` is (slots, members), linear.

    For a trial SINR, each user's least power follows from the raw SINR equation and the powers of
    the users whose signals it cannot cancel.
    """
    gains = -np.sort(-snr, axis=1).T  # strongest first

    def affordable(sinr):
        powers, received = [], 0
        for gain in gains[::-1] if link == "uplink" else gains:
            # On a real downlink, interference arrives through the listener's own channel.
            interference = gain * sum(powers) if link == "downlink" else received
            powers.append(sinr * (1 + interference) / gain)
            received = received + powers[-1] * gain
        return (np.max if link == "uplink" else np.sum)(powers, axis=0) <= 1

    low, high = np.zeros(len(snr)), gains[-1]
    for _ in range(90):
        middle = (low + high) / 2
        fits = affordable(middle)
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return low


def shannon_performance(snr_db, scenario):
    columns = []
    for group in scenario.virtual_users:
        sinr = shared_sinr(10 ** (np.asarray(snr_db)[:, group] / 10), scenario.link)
        columns.append(len(group) * np.minimum(np.log2(1 + sinr), scenario.max_rate or np.inf))
    return np.column_stack(columns)
