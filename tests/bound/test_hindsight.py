import itertools
from types import SimpleNamespace

import highspy
import numpy as np
import pytest

import oracles
from noma_agents import agents_for, make_agent, simulate
from noma_gym import (
    InputError,
    Scenario,
    episode_optimum,
    episode_performance,
    episode_snr_db,
    optimum,
    score,
)
from noma_gym.bound import columns, hindsight, simplex, window_optima
from noma_gym.channel.episodes import key_of_seed
from noma_gym.tasks import task_of
from playing import BOTH_TASKS, KINDS, random_cell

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


@pytest.fixture(params=["simplex", "columns"])
def either_method(request, monkeypatch):
    """With "simplex" there is no other method to fall back on."""
    monkeypatch.setattr(hindsight, "_is_small", lambda dual: request.param == "simplex")
    if request.param == "simplex":
        monkeypatch.delattr(hindsight, "minimise_dual")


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
def test_optimum_is_the_full_program(fields, either_method):
    for seed in (0, 1):
        assert_matches_the_full_program(Scenario(horizon=100, **fields), seed)


@pytest.mark.parametrize("homogeneous", [True, False])
def test_optimum_is_the_full_program_on_random_cells(homogeneous, either_method):
    generator = np.random.default_rng(0)
    for seed in range(30):
        scenario = Scenario(
            **random_cell(generator, generator.integers(3, 7), homogeneous=homogeneous),
            horizon=20 * generator.integers(1, 4),
            rate=str(generator.choice(["shannon", "lte"])),
            penalty=generator.choice([0.05, 1, 12, 500]),
        )
        assert_matches_the_full_program(scenario, seed)


@pytest.mark.parametrize(
    "fields",
    [
        {"n_users": 30, "horizon": 90},
        {"n_users": 30, "horizon": 90, "min_share": 2 / 30},
        {"n_users": 10, "horizon": 301, "max_share": 0.2, "rate": "lte"},
        {"n_users": 60, "horizon": 700, "max_active": 1, "max_share": 0.02, "doppler_hz": 3},
    ],
    ids=["pairs", "no-slack", "lte", "oma"],
)
def test_optimum_is_the_full_program_in_large_cells(fields):
    assert_matches_the_full_program(Scenario(**fields), seed=0)


@pytest.mark.parametrize("kind", ["default", "oma-equalities", "no-slack", "heterogeneous"])
def test_a_huge_penalty_gives_the_optimum_with_hard_quotas(kind, either_method):
    firm = Scenario(horizon=100, penalty=1000, **CASES[kind])
    performance = episode_performance(firm, seed=0).astype(float)
    value = optimum(performance, firm.replace(penalty=1e15)).value
    assert value == pytest.approx(oracles.full_program(performance, firm), abs=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_optimum_does_not_depend_on_the_unit(unit, either_method):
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


def full_program_of_each_window(scenario, seed):
    """From the true SNRs on, with all subsets and the empty set on offer under late reports."""
    sets = set(scenario.virtual_users)
    if scenario.has_late_reports:
        sets = {s for group in sets for k in range(4) for s in itertools.combinations(group, k)}
    window = SimpleNamespace(**vars(scenario) | {"horizon": scenario.fairness_window})
    window.virtual_users = sorted(sets - {()})
    performance = oracles.shannon_performance(episode_snr_db(scenario, seed), window)
    if () in sets:
        window.virtual_users.append(())
        performance = np.c_[performance, np.zeros(len(performance))]
    parts = np.split(performance, scenario.horizon // window.horizon)
    return [oracles.full_program(part, window) for part in parts]


@pytest.mark.filterwarnings("ignore:User 0")
@pytest.mark.parametrize("reports", [{}, {"report_delay_slots": 2}], ids=["exact", "late"])
@pytest.mark.parametrize("seed", range(8))
def test_windows_match_the_full_program(seed, reports, either_method, monkeypatch):
    generator = np.random.default_rng(seed)
    cell = random_cell(generator, 4, homogeneous=seed % 2)
    scenario = Scenario(**cell, **reports, horizon=100, fairness_window=20, doppler_hz=40)
    monkeypatch.setattr(hindsight, "_BATCH_VALUES", 40 * len(scenario.servable_sets))
    expected = full_program_of_each_window(scenario, seed)
    source = task_of(scenario).set_values(scenario)
    found = np.concatenate([each for each, _ in window_optima(source, key_of_seed(seed))])
    assert found == pytest.approx(expected, abs=1e-5)  # the channel is drawn in float32
    best = optimum(episode_performance(scenario, seed), scenario)
    assert best.value == pytest.approx(found.mean(), abs=1e-12)
    assert best.thresholds.shape == (5, scenario.n_users)


@pytest.mark.parametrize("kind", ["default", "no-slack", "upper-bounds", "mobile", "oma-with-ties"])
def test_long_spans_give_the_full_programs_optimum(kind, monkeypatch):
    monkeypatch.setattr(columns, "_LONG_SPAN_SLOTS", 1)
    monkeypatch.setattr(columns, "_SPANS_FOR_EACH_USER", 1)
    assert_matches_the_full_program(Scenario(horizon=290, **CASES[kind]), seed=0)


def test_with_late_reports_the_optimum_may_serve_nobody(either_method):
    fields = {"virtual_users": [[0], [1]], "min_share": 0, "max_share": 0.5, "horizon": 20}
    scenario = Scenario(**fields, doppler_hz=40, report_delay_slots=2)
    performance = np.tile([1.0, -1.0], (20, 1))
    assert optimum(performance, scenario).value == pytest.approx(0.5)


def test_a_window_that_the_simplex_method_cannot_prove_goes_to_the_solver(monkeypatch):
    scenario = Scenario(horizon=60, fairness_window=20, min_share=0.35)
    monkeypatch.setattr(simplex, "_NUDGE", 0.2)  # it then ends on the wrong basis
    found = optimum(episode_performance(scenario, 0), scenario).value
    assert found == pytest.approx(np.mean(full_program_of_each_window(scenario, 0)), abs=1e-5)


@pytest.mark.parametrize("kept_slots", [0, 1000])
@pytest.mark.parametrize("kind", ["doppler", "mobile", "sampler", "late-mobile"])
def test_windows_too_long_to_keep_have_the_same_optimum(kind, kept_slots, monkeypatch):
    scenario = Scenario(horizon=18_000, fairness_window=9000, **BOTH_TASKS[kind])
    expected = optimum(episode_performance(scenario, 1), scenario).value
    monkeypatch.setattr(hindsight, "_MAX_TABLE_VALUES", 0)
    monkeypatch.setattr(hindsight, "_KEPT_VALUES", 0)
    monkeypatch.setattr(hindsight, "_KEPT_SLOTS", kept_slots)
    found = episode_optimum(scenario, 1).value
    assert found == pytest.approx(expected, abs=2e-9 * scenario.max_performance)


@pytest.mark.parametrize("name", agents_for(Scenario()))
def test_no_agent_beats_the_optimum(name):
    options = {
        "tbs-fixed": {"thresholds": 0.5},
        "tbs-oracle": {"sample_slots": 300},
        "dp-oracle": {"sample_slots": 16},
    }.get(name, {})
    for kind in ("default", "upper-bounds", "heterogeneous", "small-penalty", "no-penalty"):
        scenario = Scenario(horizon=20 if name == "dp-oracle" else 40, **CASES[kind])
        for seed in range(3):
            value = simulate(make_agent(name, scenario, **options), seed).value
            assert value <= optimum(episode_performance(scenario, seed), scenario).value + 1e-9


def test_without_demands_greedy_scores_one():
    scenario = Scenario(min_share=0)
    best = optimum(episode_performance(scenario, 0), scenario)
    assert score(simulate(make_agent("greedy", scenario), 0).value, best.value) == pytest.approx(1)


def test_a_failed_solver_gives_no_number(monkeypatch):
    scenario = Scenario(horizon=500)
    performance = episode_performance(scenario, 0) - 20
    monkeypatch.setattr(highspy.Highs, "run", lambda master: highspy.HighsStatus.kError)
    with pytest.raises(RuntimeError, match="found no optimum"):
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
