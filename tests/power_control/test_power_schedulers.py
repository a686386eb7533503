import numpy as np
import pytest

from noma_agents import make_agent
from noma_agents.playing import play_in_batches
from noma_gym import InputError, Scenario, episode_optimum, episode_performance, score
from noma_gym.tasks import make_env
from power_control.random_fields import draw_fields

RULES = ("best", "max-min", "fixed", "fractional")


def first_rates(name, snr_db, options=None, skip=0, **fields):
    fields = {"min_rate": 1, "max_active": len(snr_db)} | fields
    env = make_env(Scenario(mean_snr_db=snr_db, fading="none", **fields))
    agent, (observation, _) = make_agent(name, env, **options or {}), env.reset(seed=0)
    for _ in range(1 + skip):
        action = agent.predict(observation)[0]
        assert action in env.action_space
        observation = env.step(action)[0]
    return env.user_rates, action


def episodes(name, scenario, count, **options):
    return list(play_in_batches(make_agent(name, scenario, **options), scenario, range(count)))


@pytest.mark.parametrize(
    ("snr_db", "rates"),
    [((20, 10), (5.523562, 1)), ((30, 10), (6, 2.754560)), ((20, 10, 5), (3.710868, 1, 1))],
)
def test_the_best_powers_aim_just_above_the_least_rate(snr_db, rates):
    found, _ = first_rates("round-robin", snr_db, skip=2 ** len(snr_db) - 2)
    np.testing.assert_allclose(found, rates, atol=5e-4)


def test_a_member_that_cannot_be_afforded_is_an_outage_and_costs_the_others_nothing():
    rates, action = first_rates("round-robin", (-5, 10), skip=2)
    np.testing.assert_allclose(rates, (0, np.log2(11)), atol=1e-6)
    assert action[0] > 0


def test_a_slot_in_which_nobody_can_be_served_is_silent():
    for name in ("tbs", "greedy", "proportional-fair"):
        assert not first_rates(name, (-5, -1))[1].any()


@pytest.mark.parametrize(
    "options",
    [
        {"power": "max-min"},
        {"power": "fixed", "power_ratio": 9},
        {"power": "fractional", "power_decay": 0.3},
    ],
)
def test_a_power_rule_earns_what_it_does_in_the_papers_task(options):
    (episode,) = episodes("greedy", Scenario(min_rate=0, horizon=50), 1, **options)
    expected = episode_performance(Scenario(horizon=50, **options), 0).max(axis=1).mean()
    assert episode.utility == pytest.approx(expected, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*no effect")
@pytest.mark.parametrize("seed", range(30))
def test_tbs_has_no_outage_and_keeps_upper_quotas_and_the_bound(seed):
    scenario = Scenario(**draw_fields(np.random.default_rng(seed)))
    optimum = episode_optimum(scenario, 0).value
    for power in RULES:
        (episode,) = episodes("tbs", scenario, 1, power=power)
        np.testing.assert_equal(episode.outage_probability, 0 if episode.shares.any() else np.nan)
        assert (episode.shares <= scenario.quotas.upper / scenario.fairness_window + 1e-12).all()
        assert episode.value <= optimum + 1e-9


def test_tbs_is_nearly_optimal_and_the_other_rules_are_not():
    scenario = Scenario(min_rate=1)
    optima = [episode_optimum(scenario, seed).value for seed in range(20)]
    best, max_min = (
        score([each.value for each in episodes("tbs", scenario, 20, power=power)], optima)
        for power in RULES[:2]
    )
    assert 0.92 < max_min < 0.96 < 0.997 < best < 1


def test_proportional_fair_serves_a_user_that_greedy_starves():
    scenario = Scenario(min_rate=1, mean_snr_db=(30, 8), max_active=1, horizon=200)
    assert episodes("greedy", scenario, 1)[0].shares[1] < 0.05
    assert 0.3 < episodes("proportional-fair", scenario, 1)[0].shares[1] < 0.6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": "maxmin"}, "max-min"),
        ({"power_ratio": 2}, "without power='fixed'"),
        ({"power": "fractional", "power_decay": -1}, "power_decay"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        make_agent("tbs", Scenario(min_rate=1), **options)
