"""The bound against the worked example, the full program and brute force."""

import itertools

import numpy as np
import pytest

from deadlines.plain import PlainEpisode, example, random_scenario
from noma_gym import InputError, Scenario, episode_optimum
from noma_gym.scenario import as_scenario


def bound(scenario, seed=0):
    return episode_optimum(scenario, seed).value * scenario.horizon


def best_schedule(scenario, seed=0):
    schedules = itertools.product(range(len(scenario.virtual_users)), repeat=scenario.horizon)
    return max(map(PlainEpisode(scenario, seed).value, schedules))


@pytest.mark.parametrize(
    ("sizes", "best", "expected"),
    [((80_000, 60_000), 2, 2), ((80_000, 70_000), 1, 1), ((100_000, 40_000), -0.6, 2)],
)
def test_the_worked_example(sizes, best, expected):
    assert best_schedule(example(*sizes)) == pytest.approx(best)
    assert bound(example(*sizes)) == pytest.approx(expected)


def test_a_users_packets_share_its_bits():
    one_user = {"mean_snr_db": [20], "fading": "none", "horizon": 2, "deadline_slots": 2}
    scenario = Scenario(traffic=[(0, 0, 40_000)] * 5, **one_user)
    assert bound(scenario) == pytest.approx(3 - 2 * (4 - 3))
    np.testing.assert_allclose(episode_optimum(scenario, 0).thresholds, [2])


@pytest.mark.parametrize("seed", range(60))
def test_it_is_the_full_programs_value(seed):
    scenario = random_scenario(seed)
    expected = PlainEpisode(scenario, seed).full_program()
    assert bound(scenario, seed) == pytest.approx(expected, abs=1e-5)


def test_it_is_the_full_programs_value_in_the_default_cell():
    scenario = as_scenario("xr", horizon=120)
    assert bound(scenario, 1) == pytest.approx(PlainEpisode(scenario, 1).full_program())


def test_no_schedule_exceeds_it_and_some_reach_it():
    gaps = []
    for seed in range(12):
        generator = np.random.default_rng(seed)
        rows = generator.integers([0, 0, 5_000], [3, 2, 70_000], (6, 3))
        radio = [{}, {"power": "fixed"}, {"rate": "lte"}, {"link": "uplink"}][seed % 4]
        cell = {"mean_snr_db": (18, 9), "deadline_slots": (3, 2), "min_delivery": (0.5, 0.9)}
        scenario = Scenario(horizon=5, traffic=rows, **cell, **radio)
        gaps.append(bound(scenario, seed) - best_schedule(scenario, seed))
    assert min(gaps) == pytest.approx(0, abs=1e-9)


def test_without_a_deliverable_packet_it_is_0():
    assert bound(example(10**6, 10**6)) == bound(as_scenario("xr", traffic_mbit_s=0)) == 0


def test_a_program_too_large_is_refused_before_it_is_built():
    with pytest.raises(InputError, match=r"coefficients, and the limit is .* lower horizon"):
        bound(as_scenario("xr", horizon=10**6))
