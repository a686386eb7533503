"""The bound against the worked example, the full program and brute force."""

import itertools

import numpy as np
import pytest

from deadlines.plain import PlainEpisode, example, random_scenario
from noma_gym import InputError, Scenario, episode_arrivals, episode_optimum
from noma_gym.scenario import as_scenario
from noma_gym.scenario.traffic import fewest_packets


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


@pytest.mark.parametrize("radio", [{}, {"power": "fixed"}, {"n_users": 6, "max_active": 3}])
def test_it_is_the_full_programs_value_where_most_sets_are_left_out(radio):
    scenario = as_scenario("xr", **{"n_users": 9, "horizon": 30, "packet_rate_hz": 200} | radio)
    assert bound(scenario, 1) == pytest.approx(PlainEpisode(scenario, 1).full_program())


@pytest.mark.parametrize("seed", range(8))
def test_it_is_the_full_programs_value_for_single_bits_among_millions(seed):
    generator = np.random.default_rng(seed)
    rows = generator.integers([0, 0, 1], [25, 3, 10**7], (80, 3))
    rows[:50, 2] = 1
    scenario = Scenario(n_users=3, horizon=30, bandwidth_hz=1e9, deadline_slots=6, traffic=rows)
    expected = PlainEpisode(scenario, seed).full_program()
    assert bound(scenario, seed) == pytest.approx(expected, abs=1e-4)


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


@pytest.mark.parametrize(
    "fields",
    [{"horizon": 10**6}, {"packet_rate_hz": 9e5}, {"traffic": "poisson", "packet_rate_hz": 9e5}],
)
def test_a_program_too_large_is_refused_before_anything_is_drawn(fields, monkeypatch):
    monkeypatch.setattr("noma_gym.tasks.deadlines.bound.arrival_rows", None)
    with pytest.raises(InputError, match=r"coefficients, and the limit is .* lower horizon"):
        bound(as_scenario("xr", **fields))


def test_listed_packets_are_counted_before_the_program_is_built(monkeypatch):
    monkeypatch.setattr("noma_gym.tasks.deadlines.bound.episode_bits", None)
    with pytest.raises(InputError, match="coefficients, and the limit is"):
        bound(as_scenario("xr", traffic=[(0, 0, 100)] * 1000, deadline_slots=1000))


@pytest.mark.parametrize("traffic", ["xr", "poisson"])
def test_no_episode_has_fewer_packets_than_that_refusal_counts(traffic):
    loads = {"packet_rate_hz": [1, 60, 500, 9000, 9000], "traffic_mbit_s": [1, 1, 1, 1, 0]}
    scenario = as_scenario("xr", traffic=traffic, deadline_slots=[9, 1, 1, 600, 9], **loads)
    counts = [np.bincount(episode_arrivals(scenario, x)[:, 1], minlength=5) for x in range(20)]
    assert (counts >= fewest_packets(scenario)).all() and fewest_packets(scenario)[3] > 2500
