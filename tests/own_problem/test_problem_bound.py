"""A problem's bound, against the full linear program and against answers in closed form."""

from dataclasses import dataclass

import numpy as np
import pytest
from gymnasium.spaces import Discrete
from scipy import optimize, sparse

import noma_train
from noma_gym import InputError, Scenario, episode_optimum, episode_snr_db
from noma_gym.tasks.own_problem import bound
from sample_problems import Airtime, PricedPower, SharedSlot, SolvedAirtime

QUOTAS = [
    {},
    {"min_share": [0.05, 0.5, 0.1], "max_share": [0.2, 1, 0.3]},
    {"min_share": 0.9},  # out of reach, so the penalty prices it
    {"penalty": 0.5, "edge_snr_db": -10},
    {"fairness_window": 20, "doppler_hz": 20},
]


class OwnBest(PricedPower):
    best_is_exact = True

    def best(self, scenario, channel, thresholds):
        return super().best(scenario, channel, thresholds)


def full_program(scenario, channel):
    """One variable for each slot and action, and two slacks for each user."""
    problem, (n_slots, n), quotas = scenario.problem, channel.shape, scenario.quotas
    m = problem.action_space(scenario).n
    played = problem.play(scenario, channel.repeat(m, axis=0), np.tile(np.arange(m), n_slots))
    one_each = sparse.kron(sparse.eye(n_slots), np.ones((1, m)))
    counts = sparse.csr_matrix(played.usage.T)
    result = optimize.linprog(
        np.r_[-played.utility, np.full(2 * n, scenario.penalty)],
        A_ub=sparse.bmat([[-counts, -sparse.eye(n), None], [counts, None, -sparse.eye(n)]]),
        b_ub=np.r_[-quotas.lower, quotas.upper],
        A_eq=sparse.hstack([one_each, sparse.csr_matrix((n_slots, 2 * n))]),
        b_eq=np.ones(n_slots),
    )
    return -result.fun / n_slots


@pytest.mark.parametrize("fields", QUOTAS)
@pytest.mark.parametrize("problem", [PricedPower(), SharedSlot(), OwnBest()])
def test_it_equals_the_full_linear_program(problem, fields):
    scenario = Scenario(problem=problem, n_users=3, horizon=60, **fields)
    for seed in range(2):
        windows = episode_snr_db(scenario, seed).reshape(-1, scenario.fairness_window, 3)
        expected = np.mean([full_program(scenario, window) for window in windows])
        assert -1e-7 < episode_optimum(scenario, seed).value - expected < 1e-5


def test_the_most_actions_are_tried_in_several_blocks():
    class Repeated(PricedPower):
        def action_space(self, scenario):
            return Discrete(4096)

        def play(self, scenario, channel, action):
            return super().play(scenario, channel, action % (2 * scenario.n_users))

    many, few = (Scenario(problem=p, horizon=40) for p in (Repeated(), PricedPower()))
    assert episode_optimum(many, 0).value == pytest.approx(episode_optimum(few, 0).value)


def test_a_table_too_large_to_keep_gives_the_same_bound(monkeypatch):
    monkeypatch.setattr(bound, "_KEPT_VALUES", 100)
    scenario = Scenario(problem=PricedPower(), n_users=3, horizon=60)
    expected = full_program(scenario, episode_snr_db(scenario, 0))
    assert -1e-7 < episode_optimum(scenario, 0).value - expected < 1e-5


def test_continuous_actions_reach_the_optimum_in_closed_form():
    scenario = Scenario(problem=SolvedAirtime(), n_users=3, min_share=0.4, horizon=100)
    gains, found = np.tanh(episode_snr_db(scenario, 1) / 40), episode_optimum(scenario, 1)
    prices = np.maximum(0, 0.8 - gains.mean(axis=0))  # each share is (mean gain + price) / 2
    parts = (gains + prices) / 2
    assert 0 < parts.min() < parts.max() < 1
    assert found.value == pytest.approx((parts * gains - parts**2).sum(axis=1).mean(), abs=1e-6)
    np.testing.assert_allclose(found.thresholds, prices, atol=5e-3)


def test_a_ceiling_of_its_own_gives_a_bound_without_best():
    class Relaxed(Airtime):
        def ceiling(self, scenario, channel, thresholds):
            top = self.play(scenario, channel, SolvedAirtime().best(scenario, channel, thresholds))
            return top._replace(utility=top.utility + 0.25)

    loose, exact = (Scenario(problem=p, horizon=50) for p in (Relaxed(), SolvedAirtime()))
    expected = episode_optimum(exact, 0).value + 0.25
    assert episode_optimum(loose, 0).value == pytest.approx(expected, abs=1e-5)


def test_a_ceiling_that_an_action_beats_is_refused():
    class TooLow(Airtime):
        def ceiling(self, scenario, channel, thresholds):
            return self.play(scenario, channel, np.full(channel.shape, 0.9))

    with pytest.raises(InputError, match=r"TooLow\.ceiling is not an upper bound"):
        episode_optimum(Scenario(problem=TooLow(), horizon=50), 0)


def test_a_heuristic_is_never_a_bound():
    class Heuristic(SolvedAirtime):
        best_is_exact = False

    for problem, reason in ((Heuristic(), "may be a heuristic"), (Airtime(), "4,096")):
        with pytest.raises(InputError, match=reason):
            episode_optimum(Scenario(problem=problem), 0)


@pytest.mark.parametrize("base", [PricedPower, OwnBest])
def test_scaling_the_utility_changes_no_score(base):
    @dataclass(frozen=True)
    class Scaled(base):
        factor: float = 1.0

        def max_performance(self, scenario):
            return 12 * self.factor

        def play(self, scenario, channel, action):
            played = super().play(scenario, channel, action)
            return played._replace(utility=self.factor * played.utility)

    scores = [
        noma_train.compare(["tbs"], problem=Scaled(factor=each), horizon=50, episodes=2)["tbs"]
        for each in (1, 2.0**-30, 2.0**30)
    ]
    assert [row["score"] for row in scores] == pytest.approx([scores[0]["score"]] * 3, abs=1e-5)
