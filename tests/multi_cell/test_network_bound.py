"""The optimum over patterns, against the full program over the cells' joint actions."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import optimize, sparse

import oracles
from noma_gym import Scenario, episode_optimum, episode_snr_db, performance_from_snr
from noma_gym.scenario import as_scenario
from noma_gym.tasks.multi_cell import bound


def joint_actions(scenario, snr_db):
    """Each one's utility (slots, actions), and whom it serves (actions, users)."""
    radio = {name: getattr(scenario, name) for name in ("virtual_users", "rate", "max_rate")}
    lone, rows = Scenario(**radio), oracles.membership(scenario)
    choices = [
        (0, 0),
        *itertools.product(10 ** (np.array(scenario.power_levels_db) / 10), range(len(rows))),
    ]
    utilities, served = [], []
    for joint in itertools.product(choices, repeat=scenario.n_cells):
        heard, utility = 10 ** (snr_db / 10) * [gain for gain, _ in joint], np.zeros(len(snr_db))
        for cell, (gain, group) in enumerate(joint):
            if gain:
                noise = 1 + np.delete(heard[:, cell], cell, axis=-1).sum(axis=-1)
                sinr_db = 10 * np.log10(heard[:, cell, :, cell] / noise)
                utility += performance_from_snr(sinr_db, lone)[:, group]
        utilities.append(utility)
        served.append(np.concatenate([rows[group] * (gain > 0) for gain, group in joint]))
    return np.transpose(utilities), np.array(served)


def full_program(scenario, utilities, served):
    (n_slots, n_actions), n_users = utilities.shape, served.shape[1]
    quotas = scenario.quotas
    lower, upper = (np.tile(each, scenario.n_cells) for each in (quotas.lower, quotas.upper))
    counts, slack = np.tile(served.T, n_slots), -np.eye(n_users)
    one_action = sparse.kron(sparse.eye(n_slots), np.ones((1, n_actions)))
    result = optimize.linprog(
        np.r_[-utilities.ravel(), np.full(n_users, scenario.penalty)],
        np.block([[-counts, slack], [counts, slack]]),
        np.r_[-lower, upper],
        sparse.hstack([one_action, np.zeros((n_slots, n_users))]),
        np.ones(n_slots),
    )
    return -result.fun / n_slots


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"min_share": 0.9, "penalty": 0.5},
        {"min_share": 0.1, "max_share": 0.5, "rate": "lte"},
        {"fairness_window": 4, "max_rate": None},
        {"n_cells": 4, "power_levels_db": [0]},
        {
            "mean_snr_db": [[[30, 10], [20, 25]], [[5, 25], [12, 18]]],
            "power_levels_db": [-20, -9, -1],
        },
        {"n_users": 3, "virtual_users": [[0], [0, 1], [1, 2]], "min_share": 0.4},
    ],
    ids=str,
)
def test_it_equals_the_full_program(fields):
    small = {"n_users": 2, "horizon": 12, "power_levels_db": [-10, 0]}
    scenario = as_scenario("three-cells", **small | fields)
    utilities, served = joint_actions(scenario, episode_snr_db(scenario, 7))
    windows = np.split(utilities, 12 // scenario.fairness_window)
    expected = np.mean([full_program(scenario, each, served) for each in windows])
    assert episode_optimum(scenario, 7).value == pytest.approx(expected, rel=1e-6)


def test_it_does_not_depend_on_how_much_is_kept(monkeypatch):
    scenario = as_scenario("three-cells", horizon=300)
    kept = episode_optimum(scenario, 1)
    monkeypatch.setattr(bound, "_KEPT_VALUES", 100_000)
    assert episode_optimum(scenario, 1).value == kept.value
    assert kept.thresholds.shape == (15,)


@pytest.mark.slow
def test_seven_cells_need_a_fraction_of_their_table():
    scenario = as_scenario("seven-cells", horizon=120)
    episode_optimum(scenario.replace(horizon=1), 0)  # compiling takes memory too
    tracemalloc.start()
    episode_optimum(scenario, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 120 * 7 * 2 * 3**6 * 15 * 4 / 3


@pytest.mark.parametrize("own_db", [-10, -20, -50, -90])
def test_it_is_exact_in_a_weak_network(own_db):
    """Both cells send at full power, each to its one user."""
    mean_snr_db = own_db - 20 * (1 - np.eye(2))[:, None]
    scenario = Scenario(n_cells=2, mean_snr_db=mean_snr_db, fading="none", horizon=10)
    own, other = 10 ** (mean_snr_db[0, 0] / 10)
    expected = 2 * np.log1p(own / (1 + other)) / np.log(2)
    assert episode_optimum(scenario, 0).value == pytest.approx(expected, rel=3e-7, abs=0)
