"""The scripts in examples/problems, against independent answers."""

import itertools

import gymnasium
import numpy as np
import pytest
from scipy import optimize

import noma_train
from noma_gym import Draws, Scenario, check_problem, episode_optimum, performance_from_snr
from sample_problems import example


@pytest.mark.parametrize(
    "fields", [{}, {"min_share": 0.1, "max_share": 0.35, "max_rate": None, "fairness_window": 50}]
)
def test_the_papers_task_has_the_rewards_and_optimum_of_its_env(fields):
    usual = Scenario(horizon=200, **fields)
    own = usual.replace(problem=example("paper_task")["MaxMinPairs"]())
    envs = [gymnasium.make(each.env_id, scenario=each) for each in (usual, own)]
    for seed in range(3):
        actions, rewards = np.random.default_rng(seed).integers(15, size=200), []
        for env in envs:
            env.reset(seed=seed)
            rewards.append([env.step(action)[1] for action in actions])
        np.testing.assert_allclose(*rewards, atol=1e-6)
        expected = episode_optimum(usual, seed).value
        assert episode_optimum(own, seed).value == pytest.approx(expected, rel=1e-6)


def test_the_papers_task_has_the_score_of_its_tbs():
    problem = example("paper_task")["MaxMinPairs"]()
    usual, own = (noma_train.compare(["tbs"], episodes=20, problem=p) for p in (None, problem))
    assert own["tbs"]["score"] == pytest.approx(usual["tbs"]["score"], abs=0.002)


def test_an_uplink_at_full_power_reaches_the_sum_capacity():
    problem, snr_db = example("uplink")["FullPowerUplink"](), np.array([[30.0, 0.0]])
    scenario = Scenario(problem=problem, n_users=2, max_rate=None)
    played = problem.play(scenario, snr_db, np.array([2]))
    assert played.utility == pytest.approx(9.97, abs=0.005)
    np.testing.assert_allclose(played.rates, [np.log2([1 + 1000 / 2, 2])])
    equal_rates = performance_from_snr(snr_db, Scenario(n_users=2, max_rate=None, link="uplink"))
    assert equal_rates[0, 2] == pytest.approx(2)


@pytest.mark.parametrize("price", [0.3, 3, 30])
def test_the_closed_form_for_energy_efficiency_is_what_a_solver_finds(price):
    problem = example("energy_efficiency")["EnergyEfficiency"](price)
    scenario, snr_db = (
        Scenario(problem=problem, n_users=3, max_rate=None),
        np.array([[25.0, 20, 15]]),
    )
    check_problem(scenario)

    def rates(powers):
        snr = 10 ** (snr_db[0] / 10)
        return np.log2((1 + snr * powers.cumsum()) / (1 + snr * (powers.cumsum() - powers)))

    solved = optimize.minimize(
        lambda powers: price * powers.sum() - rates(powers).sum(),
        [0.03, 0.1, 0.5],
        bounds=[(0, 1)] * 3,
        constraints={"type": "ineq", "fun": lambda p: np.r_[rates(p) - 1, 1 - p.sum()]},
        tol=1e-10,
    )
    best = problem.best(scenario, snr_db, np.full((1, 3), 10.0))
    assert problem.play(scenario, snr_db, best).utility == pytest.approx(-solved.fun, abs=1e-6)


@pytest.mark.parametrize("objective", ["sum", "max-min"])
def test_an_assignment_spends_the_budget_on_its_rates(objective):
    found = example("channel_assignment")
    problem = found["ChannelAssignment"](objective)
    scenario = Scenario(problem=problem, n_users=6, max_rate=None, horizon=90)
    channel = problem.channel(scenario, Draws(scenario, 0))
    rates = problem.play(scenario, channel, np.arange(90)).rates
    assert len({str(each) for each in found["ASSIGNMENTS"]}) == 90
    for snr_db, pairs, of_users in zip(channel, found["ASSIGNMENTS"], rates, strict=True):
        spent = 0
        for on_channel, pair in zip(snr_db, pairs, strict=True):
            power = 0
            for user in sorted(pair, key=lambda user: -on_channel[user]):
                power += (2 ** (3 * of_users[user]) - 1) * (power + 10 ** (-on_channel[user] / 10))
            spent += power / 3
        assert spent == pytest.approx(1)
        assert objective == "sum" or np.ptp(of_users) == 0


def test_wmmse_comes_near_the_best_choice_of_links_to_turn_on():
    found = example("interfering_links")
    env = gymnasium.make("NomaProblem-v0", problem=found["InterferingLinks"](), n_users=10)
    scenario, on_or_off = env.unwrapped.scenario, np.array([*itertools.product([0, 1], repeat=10)])
    observation, _ = env.reset(seed=0)
    earned = possible = 0
    for _ in range(10):
        channels = np.broadcast_to(env.unwrapped.channel, (1024, 10, 10))
        possible += scenario.problem.play(scenario, channels, on_or_off).utility.max()
        observation, *_, info = env.step(found["Wmmse"](env).predict(observation))
        earned += info["utility"]
    assert earned == pytest.approx(possible, rel=0.05)


def test_nakagami_fading_has_its_variance_and_backing_off_pays():
    kind = example("imperfect_csi")["ImperfectCsi"]
    scenario = Scenario(problem=kind(m=4), mean_snr_db=[0] * 5)
    gains = 10 ** (scenario.problem.channel(scenario, Draws(scenario, 0)) / 10)
    assert (gains.mean(), gains.var()) == pytest.approx((1, 1 / 4), abs=0.03)
    fields = {"mean_snr_db": [10] * 5, "horizon": 100, "episodes": 2}
    bold, wary = (noma_train.compare(["tbs"], problem=kind(backoff_db=b), **fields) for b in (0, 3))
    assert wary["tbs"]["outage"] < bold["tbs"]["outage"] / 2
    assert bold["tbs"]["score"] < wary["tbs"]["score"] < 0.9
    assert bold.optima == pytest.approx(wary.optima)
