import itertools

import numpy as np
import pytest

import oracles
from noma_agents import AGENT_NAMES, make_agent, simulate
from noma_gym import InputError, Scenario, episode_performance, optimum, score
from noma_gym.bound import hindsight
from noma_gym.channel.episodes import key_of_seed
from playing import KINDS, random_cell

CASES = KINDS | {
    "oma-with-ties": {"max_active": 1, "mean_snr_db": [35, 30, 30, 25, 5]},
    "all-tied": {"mean_snr_db": [90] * 4},
    "equalities": {"min_share": [0.1, 0.5, 0.7], "max_share": [0.1, 0.5, 0.7]},
    "oma-equalities": {"max_active": 1, "max_share": 0.2},
    "no-slack": {"min_share": 0.4},
    "small-penalty": {"penalty": 0.3, "min_share": 0.38},
    "no-penalty": {"penalty": 0},
    "one-user": {"n_users": 1},
    "12-users": {"n_users": 12, "max_share": 0.3},
    "zeros": {"performance": np.zeros((100, 3))},
}


def assert_matches_the_full_program(scenario, seed):
    performance = episode_performance(scenario, seed).astype(float)
    best = optimum(performance, scenario)
    assert best.value == pytest.approx(oracles.full_program(performance, scenario), abs=1e-6)

    # The thresholds are right if the bound that they give is that value.
    lower, upper = oracles.quotas(scenario)
    measures = performance + oracles.membership(scenario) @ best.thresholds
    owed = best.thresholds @ np.where(best.thresholds > 0, lower, upper) / scenario.horizon
    assert measures.max(axis=1).mean() - owed == pytest.approx(best.value, abs=1e-9)
    assert np.abs(best.thresholds).max() <= scenario.penalty + 1e-9


@pytest.mark.parametrize("fields", CASES.values(), ids=CASES)
def test_optimum_is_the_full_program(fields):
    for seed in (0, 1):
        assert_matches_the_full_program(Scenario(horizon=100, **fields), seed)


@pytest.mark.parametrize("homogeneous", [True, False])
def test_optimum_is_the_full_program_on_random_cells(homogeneous):
    generator = np.random.default_rng(0)
    for seed in range(30):
        scenario = Scenario(
            **random_cell(generator, generator.integers(3, 7), homogeneous=homogeneous),
            horizon=20 * generator.integers(1, 4),
            rate=str(generator.choice(["shannon", "lte"])),
            penalty=generator.choice([0.05, 1, 12, 500]),
        )
        assert_matches_the_full_program(scenario, seed)


@pytest.mark.parametrize("kind", ["default", "oma-equalities", "no-slack", "heterogeneous"])
def test_a_huge_penalty_gives_the_optimum_with_hard_quotas(kind):
    firm = Scenario(horizon=100, penalty=1000, **CASES[kind])
    performance = episode_performance(firm, seed=0).astype(float)
    value = optimum(performance, firm.replace(penalty=1e15)).value
    assert value == pytest.approx(oracles.full_program(performance, firm), abs=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_optimum_does_not_depend_on_the_unit(unit):
    table = np.random.default_rng(0).random((50, 6)) * [3, 1, 0.2, 3, 2, 1]
    plain, scaled = (
        optimum(values, Scenario(performance=values, horizon=50))
        for values in (table, table * unit)
    )
    assert scaled.value / unit == pytest.approx(plain.value, rel=1e-8)


def test_optimum_is_the_best_of_all_schedules():
    scenario = Scenario(n_users=2, min_share=0.4, max_share=[0.6, 0.8], horizon=5, penalty=2)
    performance, rows = episode_performance(scenario, 3).astype(float), oracles.membership(scenario)
    best = max(
        performance[range(5), plan].sum() - 2 * oracles.violation(scenario, rows[plan].sum(0), 5)
        for plan in map(list, itertools.product(range(3), repeat=5))
    )
    assert optimum(performance, scenario).value == pytest.approx(best / 5, abs=1e-7)


def test_an_episode_too_long_to_keep_has_the_same_optimum(monkeypatch):
    scenario = Scenario(horizon=9000, **KINDS["doppler"])
    expected = optimum(episode_performance(scenario, 1), scenario).value
    monkeypatch.setattr(hindsight, "_MAX_KEPT_VALUES", 0)
    assert hindsight.episode_optimum(scenario, key_of_seed(1)).value == pytest.approx(expected)


@pytest.mark.parametrize("name", AGENT_NAMES)
def test_no_agent_beats_the_optimum(name):
    options = {"tbs-fixed": {"thresholds": 0.5}, "tbs-oracle": {"sample_slots": 300}}.get(name, {})
    for kind in ("default", "upper-bounds", "heterogeneous", "small-penalty", "no-penalty"):
        scenario = Scenario(horizon=40, **CASES[kind])
        for seed in range(3):
            value = simulate(make_agent(name, scenario, **options), seed).value
            assert value <= optimum(episode_performance(scenario, seed), scenario).value + 1e-9


def test_without_demands_greedy_scores_one():
    scenario = Scenario(min_share=0)
    best = optimum(episode_performance(scenario, 0), scenario)
    assert score(simulate(make_agent("greedy", scenario), 0).value, best.value) == pytest.approx(1)


def test_a_failed_solver_gives_no_number(monkeypatch):
    highspy, scenario = hindsight.highspy, Scenario(horizon=50)
    performance = episode_performance(scenario, 0) - 20
    monkeypatch.setattr(highspy.Highs, "run", lambda master: highspy.HighsStatus.kError)
    with pytest.raises(RuntimeError, match="only known to lie between"):
        optimum(performance, scenario)


def test_the_score_is_a_ratio_of_sums():
    assert score([1, 9], [2, 10]) == pytest.approx(10 / 12)
    assert score([[1, 9], [2, -8]], [2, 10]) == pytest.approx([10 / 12, -0.5])
    assert np.isnan(score([-4], [-2])) and np.isnan(score([0], [0]))


@pytest.mark.parametrize(
    ("use", "named"),
    [
        (lambda: optimum(np.ones((999, 15)), Scenario()), "horizon"),
        (lambda: optimum(np.ones((1000, 5)), Scenario()), "shape"),
        (lambda: optimum(np.full((1000, 15), np.nan), Scenario()), "finite"),
        (lambda: optimum(np.ones((1000, 15)), "default"), "scenario"),
        (lambda: score([1, 2], [3]), "2 values for 1 optima"),
        (lambda: score([], []), "values"),
        (lambda: score([1], [optimum([[1]], Scenario(n_users=1, horizon=1))]), r"\.value"),
    ],
)
def test_bad_input_is_named(use, named):
    with pytest.raises(InputError, match=named):
        use()
