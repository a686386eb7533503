import functools
import itertools

import numpy as np
import pytest

import oracles
from noma_agents import make_agent, simulate
from noma_gym import (
    DiscretePerformance,
    InfeasibleDemands,
    InputError,
    Scenario,
    episode_performance,
    optimum,
    score,
)
from noma_gym.radio import equal_splits
from playing import KINDS, make, random_cell

WINDOW = 5


def best_expected_total(scenario, slot_cost):
    """Expectimax over every action and outcome of one window, with no count ever clipped."""
    rows, given = oracles.membership(scenario), scenario.performance

    @functools.cache
    def value(counts, slot):
        if slot == WINDOW:
            return -slot_cost * oracles.violation(scenario, np.array(counts), WINDOW)
        after = [value(tuple(each), slot + 1) for each in (rows + counts).tolist()]
        return given.probabilities @ (given.values + after).max(axis=1)

    return value((0,) * scenario.n_users, 0)


def expected_total(agent, one_window, n_windows):
    """Plays every sequence of outcomes, and charges the penalty at the end of each window."""
    scenario, n_slots = agent.scenario, n_windows * WINDOW
    given, rows = scenario.performance, oracles.membership(scenario)
    sequences = np.array(list(itertools.product(range(len(given.values)), repeat=n_slots)))
    values, batch = given.values[sequences], len(sequences)
    actions = agent.play(
        agent.start([0] * batch),
        (values / scenario.max_performance).astype(np.float32),
        np.zeros(batch, np.int64),
        np.zeros((batch, scenario.n_users), np.int64),
        equal_splits(batch),
    )
    counts = rows[actions].reshape(batch, n_windows, WINDOW, -1).sum(axis=2)
    lower, upper = oracles.quotas(one_window)
    missed = (np.maximum(0, lower - counts) + np.maximum(0, counts - upper)).sum(axis=(1, 2))
    earned = np.take_along_axis(values, actions[..., None], axis=2).sum(axis=(1, 2))
    assert not (agent.obey_masks and missed.any())
    return given.probabilities[sequences].prod(axis=1) @ (earned - scenario.penalty * missed)


def tiny_problem(seed, n_outcomes):
    generator = np.random.default_rng(seed)
    while True:
        fields = random_cell(generator, 3, homogeneous=seed % 2)
        values = generator.uniform(-1, 4, (n_outcomes, len(fields["virtual_users"])))
        given = DiscretePerformance(values, generator.dirichlet(np.full(n_outcomes, 3)))
        try:
            return Scenario(n_users=3, horizon=WINDOW, penalty=0.7, performance=given, **fields)
        except InfeasibleDemands:  # no plan of whole slots
            continue


@pytest.mark.parametrize("obey_masks", [True, False])
@pytest.mark.parametrize("seed", range(24))
def test_it_earns_what_brute_force_finds(seed, obey_masks):
    n_windows, n_outcomes = (2, 2) if seed % 3 == 0 else (1, 3)
    one_window = tiny_problem(seed, n_outcomes)
    scenario = one_window.replace(horizon=n_windows * WINDOW, fairness_window=WINDOW)
    agent = make_agent("dp-oracle", scenario, obey_masks=obey_masks)
    best = best_expected_total(one_window, slot_cost=1e9 if obey_masks else 0.7)
    assert expected_total(agent, one_window, n_windows) == pytest.approx(n_windows * best, abs=1e-5)


def test_it_leads_on_short_windows_and_stays_under_the_optimum():
    scenario, seeds = Scenario(horizon=200, fairness_window=20), range(2 * 10**9, 2 * 10**9 + 20)
    optima = [optimum(episode_performance(scenario, seed), scenario).value for seed in seeds]
    agents = (make_agent(name, scenario) for name in ("dp-oracle", "tbs-resolve"))
    ceiling, causal = ([simulate(agent, seed).value for seed in seeds] for agent in agents)
    assert (np.array(ceiling) <= np.array(optima) + 1e-9).all()
    assert score(ceiling, optima) >= max(0.988, score(causal, optima))


@pytest.mark.parametrize("kind", ["default", "upper-bounds", "heterogeneous", "sampler"])
def test_predict_reads_each_episodes_cell_from_the_env(kind):
    env = make(horizon=20, fairness_window=10, **KINDS[kind])
    agent = make_agent("dp-oracle", env)
    for seed in (0, 1):
        observation, utilities = env.reset(seed=seed)[0], []
        for _ in range(20):
            observation, *_, info = env.step(agent.predict(observation)[0])
            utilities.append(info["utility"])
        episode = simulate(make_agent("dp-oracle", env), seed)
        assert episode.utility == pytest.approx(np.mean(utilities), abs=1e-12)
        assert episode.violation_slots == 0


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        (KINDS["doppler"], {}, "independent slots.*doppler_hz"),
        (KINDS["mobile"], {}, "independent slots.*mobility"),
        (KINDS["trace"], {}, "independent slots.*trace"),
        (KINDS["array"], {}, "independent slots.*performance"),
        ({"horizon": 45}, {}, "4,500,000 states.*44 slots"),
        ({"horizon": 10**12, "n_users": 100}, {}, r"about 10\^1012 states"),
        ({"horizon": 44}, {"sample_slots": 10**5}, "sample_slots to at most 1,026"),
        ({}, {"sample_slots": 0}, "sample_slots"),
    ],
)
def test_what_it_cannot_solve_is_refused(fields, options, message):
    with pytest.raises(InputError, match=message):
        make_agent("dp-oracle", Scenario(**{"horizon": 20} | fields), **options)


def test_the_window_that_its_refusal_suggests_is_accepted():
    assert make_agent("dp-oracle", Scenario(horizon=44)).settings.tops.tolist() == [8] * 5
