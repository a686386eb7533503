"""Each compiled rule against a plain transcription that steps the environment."""

import numpy as np
import pytest
from scipy import optimize

import oracles
from noma_agents import make_agent, simulate
from noma_gym import DiscretePerformance, Scenario, check_feasibility
from playing import KINDS, make

SCENARIOS = {
    "default": Scenario(horizon=300),
    "upper-bounds": Scenario(horizon=300, max_rate=4, **KINDS["upper-bounds"]),
    "heterogeneous": Scenario(horizon=300, **KINDS["heterogeneous"]),
}
every_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)


def slots_of(agent, seed=0):
    """Yield (t, performance, mask, action) for t = 1, 2, ... as `agent` plays."""
    env = make(agent.scenario).unwrapped
    observation, _ = env.reset(seed=seed)
    for t in range(1, agent.scenario.horizon + 1):
        seen = observation[env.layout.performance].astype(float) * agent.scenario.max_performance
        action = int(agent.predict(observation)[0])
        yield t, seen, env.action_masks(), action
        observation = env.step(action)[0]


def assert_best(action, measures):
    assert measures[action] >= measures.max() - 1e-9 * max(1, abs(measures.max()))


@every_scenario
def test_tbs(scenario):
    agent, rows = make_agent("tbs", scenario), oracles.membership(scenario)
    (lower, upper), unit = oracles.quotas(scenario), scenario.max_performance / 12
    thresholds, counts = np.zeros((2, scenario.n_users))
    for t, performance, mask, action in slots_of(agent):
        assert_best(action, np.where(mask, performance + rows @ thresholds, -np.inf))
        left = scenario.horizon - t + 1
        step = unit * max(0.05, 15 / (t - 1 + 3.5), 12 / (left + 11))
        raised = thresholds + step * ((lower - counts) / left - rows[action])
        lowered = thresholds + step * ((upper - counts) / left - rows[action])
        thresholds = np.median([raised, lowered, 0 * raised], axis=0)
        counts += rows[action]
        np.testing.assert_allclose(agent.thresholds, thresholds, atol=1e-9)


@every_scenario
def test_tbs_starts_each_window_from_its_mean_thresholds(scenario):
    agent = make_agent("tbs", scenario.replace(fairness_window=20))
    rows, unit = oracles.membership(scenario), scenario.max_performance / 12
    lower, upper = oracles.quotas(scenario.replace(horizon=20))
    (thresholds, counts), history = np.zeros((2, scenario.n_users)), []
    for t, performance, mask, action in slots_of(agent):
        assert_best(action, np.where(mask, performance + rows @ thresholds, -np.inf))
        left = 20 - (t - 1) % 20
        step = unit * max(0.05, 15 / (t - 1 + 3.5), 12 / (left + 11))
        raised = thresholds + step * ((lower - counts) / left - rows[action])
        lowered = thresholds + step * ((upper - counts) / left - rows[action])
        thresholds = np.median([raised, lowered, 0 * raised], axis=0)
        history.append(thresholds)
        counts += rows[action]
        if left == 1:
            thresholds, counts = np.mean(history, axis=0), 0 * counts
        np.testing.assert_allclose(agent.thresholds, thresholds, atol=1e-9)


@every_scenario
@pytest.mark.parametrize("first", [0.0, -0.3])
def test_algorithm_2(scenario, first):
    step, rows, demands = 0.05, oracles.membership(scenario), np.array(scenario.min_share)
    agent = make_agent("tbs-heuristic", scenario, step=step, thresholds=first)
    thresholds, shares = np.full(scenario.n_users, first), np.zeros(scenario.n_users)
    for t, performance, _, action in slots_of(agent):
        assert_best(action, performance + rows @ thresholds)
        shares += (rows[action] - shares) / (t + 1)
        least = thresholds.min()
        moved = thresholds - step * (thresholds - least) * (rows[action] - demands)
        for user in np.flatnonzero(thresholds == least):
            if shares[user] < demands[user]:
                moved[user] = thresholds[user] + step * (demands[user] - shares[user])
            if least < 0:
                moved[user] = thresholds[user] + step
        np.testing.assert_allclose(agent.thresholds, moved, atol=1e-9)
        thresholds = agent.thresholds  # the rule tests for equality, so rounding must not build up


def test_robbins_monro():
    shares = np.array([0.2, 0.5, 0.7])
    scenario = Scenario(min_share=shares, max_share=shares, horizon=300)
    agent, rows = make_agent("tbs-robbins-monro", scenario, gain=4), oracles.membership(scenario)
    thresholds = np.zeros(3)
    for t, performance, _, action in slots_of(agent):
        assert_best(action, performance + rows @ thresholds)
        thresholds -= 4 / t * (rows[action] - shares)
        np.testing.assert_allclose(agent.thresholds, thresholds, atol=1e-6)


def test_algorithm_1():
    scenario = Scenario(min_share=[0.3, 0.4, 0.5], max_share=[0.6, 0.7, 0.9], horizon=300)
    agent = make_agent("tbs-two-stage", scenario, stage_slots=50, share_step=2)
    rows, thresholds, shares = oracles.membership(scenario), np.zeros(3), scenario.min_share
    for t, performance, _, action in slots_of(agent):
        assert_best(action, performance + rows @ thresholds)
        thresholds -= 10 / (100 + (t - 1) % 50) * (rows[action] - shares)
        np.testing.assert_allclose(agent.thresholds, thresholds, atol=1e-4)
        if t % 50 == 0:
            wanted = shares - 2 * thresholds / (12 * np.sqrt(t / 50))
            shares = optimize.minimize(
                lambda w, wanted=wanted: ((w - wanted) ** 2).sum(),
                shares,
                method="SLSQP",
                bounds=optimize.Bounds(scenario.min_share, scenario.max_share),
                constraints=optimize.LinearConstraint(np.ones(3), 1, 2),
                tol=1e-14,
            ).x
    assert not np.allclose(shares, scenario.min_share)


@every_scenario
@pytest.mark.parametrize("obey_masks", [False, True])
def test_fixed_thresholds_and_greedy(scenario, obey_masks):
    rows, thresholds = oracles.membership(scenario), np.linspace(-1, 2, scenario.n_users)
    for agent, bonus in (
        (make_agent("tbs-fixed", scenario, thresholds=thresholds, obey_masks=obey_masks), 1),
        (make_agent("greedy", scenario, obey_masks=obey_masks), 0),
    ):
        for _, performance, mask, action in slots_of(agent):
            measures = performance + bonus * rows @ thresholds
            assert_best(action, np.where(mask | (not obey_masks), measures, -np.inf))


@every_scenario
def test_proportional_fair(scenario):
    rows, averages = oracles.membership(scenario), scenario.max_performance / 100
    agent = make_agent("proportional-fair", scenario, window_slots=20)
    for t, performance, _, action in slots_of(agent):
        rates = rows * (performance / rows.sum(axis=1))[:, None]
        assert_best(action, (rates / averages).sum(axis=1))
        averages = averages + (rates[action] - averages) / min(20, t + 1)


@every_scenario
def test_round_robins(scenario):
    m = len(scenario.virtual_users)
    for t, _, _, action in slots_of(make_agent("round-robin", scenario)):
        assert action == (t - 1) % m
    witness = check_feasibility(scenario.virtual_users, scenario.min_share, scenario.max_share)
    turns = np.zeros(m)
    for t, _, _, action in slots_of(make_agent("weighted-round-robin", scenario)):
        assert_best(action, witness.time_shares * t - turns)
        turns[action] += 1
    assert oracles.violation(scenario, turns @ oracles.membership(scenario), 300) <= 2


def test_random_is_uniform_and_follows_its_seed():
    scenario = Scenario(virtual_users=[[0], [1], [2], [3, 4]], horizon=100_000)
    first, again, other = (
        simulate(make_agent("random", scenario, seed=seed), 0).shares for seed in (1, 1, 2)
    )
    np.testing.assert_allclose(first, 0.25, atol=0.005)
    assert first.tolist() == again.tolist() != other.tolist()


def test_perturbation_splits_near_ties_and_earns_the_unperturbed_utility():
    performance = DiscretePerformance([[1.0, 0.9, -5]], [1])
    scenario = Scenario(performance=performance, horizon=100_000)
    episode = simulate(make_agent("tbs-fixed", scenario, thresholds=0, perturbation=0.1), 0)
    # The difference of two uniforms on ±0.1 exceeds 0.1 an eighth of the time.
    np.testing.assert_allclose(episode.shares, [7 / 8, 1 / 8], atol=0.005)
    assert episode.utility == pytest.approx(episode.shares @ [1.0, 0.9])


def test_the_oracle_finds_thresholds_known_in_closed_form():
    def uniform(generator, n_slots):
        return generator.random((n_slots, 3)) * [1, 1, 0] - [0, 0, 1]

    # User 1 wins 7/8 of the slots when its threshold is 1/2.
    scenario = Scenario(
        performance=uniform, max_performance=1, min_share=[0, 7 / 8], horizon=30_000
    )
    agent = make_agent("tbs-oracle", scenario, perturbation=0)
    assert simulate(agent, 0).shares[1] == pytest.approx(7 / 8, abs=0.01)
    np.testing.assert_allclose(agent.thresholds, [0, 0.5], atol=0.02)
