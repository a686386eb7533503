"""At the largest sizes, everything either gets going or is refused with a size that works."""

import itertools
import re
import time
import tracemalloc

import numpy as np
import pytest
from gymnasium.wrappers import TransformObservation
from scipy.optimize import linear_sum_assignment

from noma_agents import agents_for, make_agent, simulate
from noma_agents.classical import scheduler, thresholds
from noma_agents.playing import play_scheduler
from noma_gym import InputError, Scenario, episode_performance
from noma_gym.bound import hindsight
from noma_gym.envs import stats
from noma_gym.fairness import feasibility, nearest_feasible_shares, projection
from noma_gym.support import MAX_HORIZON_SLOTS, MAX_USERS, slots_counted
from noma_train import compare
from noma_train.comparison import Player
from noma_train.protocol import optimum_values
from playing import CHAIN, LATE, random_cell

OPTIONS = {"tbs-fixed": {"thresholds": 0}, "tbs-oracle": {"sample_slots": 20}}
LONGEST_PREDICTED = 2**24


class Started(Exception):
    pass


def stop(*_):
    raise Started


def assert_reports_progress(work):
    with pytest.raises(Started), slots_counted(stop):
        work()


def number_after(words, error):
    return int(re.search(f"{words} ([\\d,]*\\d)", str(error.value))[1].replace(",", ""))


def agents_and(**fields):
    scenario = Scenario(**fields)
    return [pytest.param(name, scenario, id=name) for name in agents_for(scenario)]


@pytest.mark.parametrize(
    ("name", "scenario"),
    agents_and(n_users=446, horizon=6) + agents_and(n_users=446, horizon=3, **LATE),
)
def test_every_scheduler_plays_the_most_virtual_users(name, scenario):
    options = {"sample_slots": 1} if name == "dp-oracle" else OPTIONS.get(name, {})
    episode = simulate(make_agent(name, scenario, **options), seed=0)
    assert 0 <= episode.value <= optimum_values(scenario, [0])[0] + 1e-9
    assert episode.shares.sum() <= 2 + 1e-9


@pytest.mark.parametrize(
    ("name", "scenario"),
    agents_and(horizon=MAX_HORIZON_SLOTS, fairness_window=20)
    + agents_and(horizon=LONGEST_PREDICTED, **LATE),
)
def test_every_scheduler_shows_progress_at_the_longest_horizon(name, scenario):
    agent = make_agent(name, scenario, **OPTIONS.get(name, {}))
    assert_reports_progress(lambda: next(play_scheduler(agent, [0])))


@pytest.mark.parametrize("window", [1, 20, 10**5, MAX_HORIZON_SLOTS])
def test_the_optimum_shows_progress_at_the_longest_horizon(window):
    scenario = Scenario(horizon=MAX_HORIZON_SLOTS, fairness_window=window)
    assert_reports_progress(lambda: optimum_values(scenario, [0]))


def test_the_optimum_of_the_most_users_is_the_best_assignment():
    scenario = Scenario(n_users=MAX_USERS, max_active=1, horizon=MAX_USERS, penalty=100)
    performance = episode_performance(scenario, 0).astype(float)
    best = performance[linear_sum_assignment(performance, maximize=True)].mean()
    assert optimum_values(scenario, [0]) == pytest.approx([best], abs=1e-8)


def test_the_optimum_of_many_windows_takes_constant_memory():
    def peak_bytes(horizon):
        tracemalloc.start()
        optimum_values(Scenario(n_users=20, max_active=1, horizon=horizon, **free), [0])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    free = {"fairness_window": 10**4, "min_share": 0}
    peak_bytes(10**4)  # compiles
    assert peak_bytes(2 * 10**5) < 1.1 * peak_bytes(5 * 10**4)


@pytest.mark.parametrize("window", [20, 2000])
@pytest.mark.parametrize("redrawn", [False, True])
def test_progress_counts_every_slot_once(window, redrawn, monkeypatch):
    if redrawn:
        for name in ("_MAX_TABLE_VALUES", "_KEPT_VALUES", "_KEPT_SLOTS"):
            monkeypatch.setattr(hindsight, name, 0)
    scenario, amounts = Scenario(horizon=2 * window, fairness_window=window), []
    with slots_counted(amounts.append):
        optimum_values(scenario, [0, 1])
        list(play_scheduler(make_agent("tbs", scenario), [0, 1, 2]))
    assert sum(amounts) == 5 * scenario.horizon and min(amounts) >= 0


def test_a_long_comparison_shows_the_stages_that_take_a_while(capsys):
    def slow(observation):
        time.sleep(0.05)
        return 0

    compare({"slow": slow}, episodes=1, horizon=30)
    assert "Playing slow (1 of 3): 100%" in capsys.readouterr().err


def test_an_endless_comparison_is_refused_with_sizes_that_start(monkeypatch):
    monkeypatch.setattr(Player, "record", stop)
    with pytest.raises(InputError, match="weeks") as error:
        compare(["tbs"], horizon=MAX_HORIZON_SLOTS)
    with pytest.raises(Started):
        compare(["tbs"], horizon=number_after("horizon to at most", error))
    episodes = number_after("episodes to at most", error)
    with pytest.raises(Started):
        compare(["tbs"], horizon=MAX_HORIZON_SLOTS, episodes=episodes)


def test_a_horizon_too_long_for_predict_is_refused_before_anyone_plays(monkeypatch):
    monkeypatch.setattr(Player, "record", stop)
    for fields in (LATE, {"wrapper": lambda env: TransformObservation(env, np.copy, None)}):
        with pytest.raises(InputError, match="lower horizon") as error:
            compare(["tbs"], horizon=2 * 10**7, **fields)
        assert "compare" not in str(error.value)
        with pytest.raises(Started):
            compare(["tbs"], horizon=number_after("a horizon of", error), **fields)
    with pytest.raises(Started):  # the closed loop needs no predict
        compare(["tbs"], horizon=2 * 10**7)


def test_the_dynamic_program_blames_its_states_in_a_large_cell():
    with pytest.raises(InputError, match=r"states for 446 users.*lower n_users"):
        make_agent("dp-oracle", Scenario(n_users=446))


@pytest.mark.parametrize("seed", range(30))
def test_both_projections_agree_in_a_homogeneous_cell(seed, monkeypatch):
    generator = np.random.default_rng(seed)
    cell = Scenario(**random_cell(generator, 5, homogeneous=True))
    bounds = np.array(cell.min_share), np.array(cell.max_share)
    wanted = generator.normal(generator.choice([-1, 0.3, 1]), 0.4, 5)
    expected = nearest_feasible_shares(wanted, cell.membership, *bounds)
    monkeypatch.setattr(projection, "_SLOW_SIZE", 0)
    monkeypatch.delattr(projection, "_by_least_squares")
    found = nearest_feasible_shares(wanted, cell.membership, *bounds)
    assert found == pytest.approx(expected, abs=1e-5)


def test_target_shares_for_too_many_listed_sets_are_refused(monkeypatch):
    monkeypatch.setattr(projection, "_MAX_SIZE", 6**2 * 10)
    pairs = list(itertools.combinations(range(6), 2))
    with pytest.raises(InputError, match="list at most 10,"):
        make_agent("tbs-robbins-monro", Scenario(virtual_users=pairs[:11]))
    assert simulate(make_agent("tbs-robbins-monro", Scenario(virtual_users=pairs[:10])), 0).utility


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_is_found_among_many_sets_exactly_when_one_exists(seed, monkeypatch):
    monkeypatch.setattr(feasibility, "_MANY_SETS", 0)
    generator = np.random.default_rng(seed)
    rows = np.unique(generator.random((9, 6)) < 0.35, axis=0).astype(float)
    totals = [
        rows[list(plan)].sum(axis=0)
        for plan in itertools.combinations_with_replacement(range(len(rows)), 3)
    ]
    lower = np.floor(np.mean(generator.choice(totals, 2), axis=0))
    upper = lower + (generator.random(6) < 0.4)
    plan = feasibility.whole_slot_plan(rows, lower, upper, 3)
    assert (plan is not None) == any(((lower <= each) & (each <= upper)).all() for each in totals)
    if plan is not None:
        assert plan.sum() == 3 and (lower <= plan @ rows).all() and (plan @ rows <= upper).all()


def test_masks_for_too_many_listed_sets_are_refused(monkeypatch):
    monkeypatch.setattr(thresholds, "_MAX_MASKED_LISTED_SETS", len(CHAIN) - 1)
    scenario = Scenario(virtual_users=CHAIN, horizon=20)
    with pytest.raises(InputError, match=f"list at most {len(CHAIN) - 1},"):
        make_agent("tbs", scenario)
    make_agent("tbs", scenario, obey_masks=False)
    make_agent("tbs", Scenario(virtual_users=CHAIN[:-1]))
    make_agent("tbs", Scenario())  # all sets are not a list


def test_slow_masks_report_every_slot_and_decide_the_same(monkeypatch):
    scenario, counted = Scenario(virtual_users=CHAIN, min_share=0.4, horizon=20), []
    expected = simulate(make_agent("tbs", scenario), 0)
    monkeypatch.setattr(scheduler, "_MASK_WORK_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(stats, "count_slots", counted.append)
    assert simulate(make_agent("tbs", scenario), 0).value == expected.value
    assert counted == [1] * 20
