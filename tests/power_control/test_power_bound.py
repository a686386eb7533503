import itertools

import numpy as np
import pytest

from noma_gym import Scenario, episode_optimum, episode_snr_db
from noma_gym.tasks import make_vector_env
from power_control import references


def one_slot(snr_db, **fields):
    """Its optimum is the best value of the set of all users, if they can all be served."""
    n = len(snr_db)
    steady = {"mean_snr_db": snr_db, "fading": "none", "horizon": 1}
    return Scenario(**steady, max_active=n, min_share=1, penalty=1000, **fields)


@pytest.mark.parametrize(
    ("snr_db", "rates"),
    [((20, 10), (5.523562, 1)), ((30, 10), (6, 2.754560)), ((20, 10, 5), (3.710868, 1, 1))],
)
def test_the_best_values_of_known_sets(snr_db, rates):
    found = episode_optimum(one_slot(snr_db, min_rate=1), 0).value
    assert found == pytest.approx(sum(rates), abs=1e-6)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
@pytest.mark.parametrize("max_rate", [2.5, 6, None])
def test_a_best_value_agrees_with_a_general_optimiser(size, max_rate):
    generator, n_feasible = np.random.default_rng(size), 0
    for _ in range(20):
        min_rate = generator.choice([0, 0.2, 1, 2.5], size)
        scenario = one_slot(generator.uniform(0, 40, size), min_rate=min_rate, max_rate=max_rate)
        snr = 10 ** (episode_snr_db(scenario, 0)[0] / 10)
        expected = references.best_value(snr, min_rate, max_rate)
        found = episode_optimum(scenario, 0).value
        n_feasible += expected is not None
        assert found < -900 if expected is None else found == pytest.approx(expected, abs=1e-5)
    assert n_feasible >= 8


@pytest.mark.parametrize(
    "fields",
    [
        {"min_rate": 1, "n_users": 3},
        {"min_rate": (0.5, 2, 4), "max_active": 3, "min_share": 0.5, "max_rate": None},
        {"min_rate": 1, "n_users": 3, "min_share": 0.1, "max_share": 0.4, "penalty": 5},
        {"min_rate": 2, "mean_snr_db": (20, 3, -30), "fairness_window": 5},
        {"min_rate": 1, "mean_snr_db": (-40, -40)},
        {"min_rate": 1.5, "mean_snr_db": (15, -2), "max_active": 1, "horizon": 300},
    ],
)
def test_the_optimum_is_the_full_linear_program(fields):
    scenario = Scenario(**{"horizon": 10} | fields)
    snr = 10 ** (episode_snr_db(scenario, 3) / 10)
    windows = snr.reshape(-1, scenario.fairness_window, scenario.n_users)
    expected = np.mean([references.full_program(window, scenario) for window in windows])
    assert episode_optimum(scenario, 3).value == pytest.approx(expected, abs=1e-5)


def values_of(scenario, sequences):
    """Of (plans, slots, n) actions, all in the episode of seed 0."""
    envs = make_vector_env(scenario, len(sequences))
    envs.reset(seed=[0] * len(sequences))
    returns = sum(envs.step(actions)[1] for actions in sequences.swapaxes(0, 1))
    return returns * scenario.max_performance / scenario.horizon


@pytest.mark.parametrize("min_rate", [0, 1, (3, 0.5)])
def test_no_sequence_of_actions_exceeds_the_optimum(min_rate):
    scenario = Scenario(min_rate=min_rate, mean_snr_db=(18, 8), horizon=2, max_share=(0.5, 1))
    grid = [(0, 0), *((p, 1 - p) for p in (1e-9, 1 - 1e-9, *np.linspace(0, 1, 50)))]
    best = values_of(scenario, np.array(list(itertools.product(grid, repeat=2)))).max()
    assert -1e-12 <= episode_optimum(scenario, 0).value - best < 0.1


@pytest.mark.parametrize(
    ("snr_db", "min_rate", "weak_power"),
    [((20, 10), 1, 0.55), ((100, 0), (1, 1 - 1e-9), 2 - 2**1e-9)],
)
def test_no_rounding_at_the_edge_of_outage_exceeds_the_optimum(snr_db, min_rate, weak_power):
    scenario = one_slot(snr_db, min_rate=min_rate)
    weak = weak_power + np.spacing(weak_power) * np.arange(-50, 51)
    values = values_of(scenario, np.column_stack([1 - weak, weak])[:, None])
    assert values.min() < 0 < values.max()  # some are in outage, and some are not
    assert 0 <= episode_optimum(scenario, 0).value - values.max() < 1e-3


def test_a_set_that_takes_exactly_all_the_power_is_in_the_optimum():
    scenario = one_slot((0,), min_rate=1)
    assert values_of(scenario, np.ones((1, 1, 1))) <= episode_optimum(scenario, 0).value + 1e-12
    assert episode_optimum(scenario, 0).value == pytest.approx(1)
