"""The env, the bound and the schedulers on sub-channels."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import noma_gym
import noma_train
from noma_agents import agents_for, make_agent, simulate
from noma_gym import InputError, Scenario, episode_optimum
from noma_gym.problems import MultiCarrier
from noma_gym.scenario import as_scenario

ENV_ID = "NomaMultiCarrier-v0"
# Users 0 and 3 are the strongest and the weakest on average.
SNR_DB = np.array([[30.0, 22, 16, 10], [24, 26, 14, 12]])


class Fixed(MultiCarrier):
    def channel(self, scenario, draws):
        return np.broadcast_to(SNR_DB, (scenario.horizon, *SNR_DB.shape))


def actions_of(name, settings=None, **options):
    problem = Fixed(n_subchannels=2, **settings or {})
    env = gym.make(ENV_ID, problem=problem, n_users=4, horizon=40, min_share=0.35)
    agent, (observation, _), actions = make_agent(name, env, **options), env.reset(seed=0), []
    for _ in range(40):
        actions.append(agent.predict(observation)[0])
        assert actions[-1] in env.action_space
        observation, *_ = env.step(actions[-1])
    return np.array(actions)


def test_the_id_plays_the_named_scenario_and_takes_settings_as_keywords():
    env = gym.make(ENV_ID)
    assert env.unwrapped.scenario == Scenario(problem=MultiCarrier(), n_users=8, horizon=200)
    assert env.action_space == gym.spaces.Box(-1, 1, (4, 8))
    check_env(env.unwrapped, skip_render_check=True)
    env = gym.make(ENV_ID, n_subchannels=2, min_rate=[1, 2, 0], weights=2, n_users=3)
    assert env.unwrapped.scenario.problem == MultiCarrier(2, 2, (1, 2, 0))
    assert env.unwrapped.scenario.max_performance == 24
    assert "sub-channels" not in noma_gym.SUITE


@pytest.mark.parametrize("name", ["min_rate", "power_price"])
def test_a_setting_in_the_place_of_a_field_is_given_its_right_form(name):
    with pytest.raises(InputError, match=rf"MultiCarrier\({name}=2"):
        as_scenario("sub-channels", **{name: 2})


def test_each_sub_channel_fades_alone_around_the_mean_and_follows_the_doppler():
    env = gym.make(ENV_ID, n_users=2, mean_snr_db=[20, 0], doppler_hz=50, horizon=4000).unwrapped
    env.reset(seed=0)
    snr = []
    for _ in range(4000):
        snr.append(10 ** (env.channel / 10))
        env.step(np.zeros((4, 2)))
    gains = (np.array(snr) / [100, 1]).reshape(4000, -1)
    assert gains.mean(axis=0) == pytest.approx(np.ones(8), abs=0.25)
    assert np.corrcoef(gains.T) == pytest.approx(np.eye(8), abs=0.25)
    assert np.corrcoef(gains[1:, 0], gains[:-1, 0])[0, 1] > 0.9


@pytest.mark.parametrize("fields", [{}, {"max_active": 3, "max_rate": None, "max_share": 0.6}])
def test_the_bound_on_one_sub_channel_is_that_of_power_control(fields):
    fields = fields | {"n_users": 4, "horizon": 60}

    class Flat(MultiCarrier):
        def channel(self, scenario, draws):
            return draws.snr_db[:, None]

    for seed in range(3):
        ours = episode_optimum(Scenario(problem=Flat(1), **fields), seed).value
        assert ours == pytest.approx(
            episode_optimum(Scenario(min_rate=1, **fields), seed).value, 1e-5
        )


@pytest.mark.parametrize(
    ("fields", "least_score"),
    [
        ({}, 0.99),
        ({"max_active": 1, "min_share": 0.1}, 0.98),
        ({"max_active": 3, "max_rate": None, "doppler_hz": 100}, 0.98),
        ({"min_share": 0.05, "max_share": 0.3}, 0.97),
        ({"problem": MultiCarrier(3, (1, 2) * 4, (1, 0.5) * 4, power_price=4)}, 0.98),
    ],
)
def test_tbs_comes_close_to_the_bound_and_nobody_beats_it(fields, least_score):
    scenario = as_scenario("sub-channels", **fields)
    noma_gym.check_problem(scenario)
    bounds = np.array([episode_optimum(scenario, seed).value for seed in range(3)])
    values = np.array([simulate(make_agent("tbs", scenario), seed).value for seed in range(3)])
    assert (values <= bounds).all()
    assert values.sum() >= least_score * bounds.sum()
    for name in set(agents_for(scenario)) - {"tbs"}:
        assert simulate(make_agent(name, scenario), 0).value < values[0]


def test_ofdma_without_a_cap_meets_quotas_that_leave_no_room():
    scenario = as_scenario("sub-channels", n_users=16, max_rate=None)
    assert simulate(make_agent("tbs", scenario, max_active=1), 0).violation_slots < 3


def test_even_power_gives_no_sub_channel_more_than_its_part():
    assert actions_of("tbs").sum(axis=2).max() > 0.51
    assert actions_of("tbs", power="even").sum(axis=2).max() == pytest.approx(0.5)


@pytest.mark.parametrize("power", ["best", "even", "fractional"])
def test_a_scheduler_can_keep_to_ofdma(power):
    assert (actions_of("tbs", power=power, max_active=1) > 0).sum(axis=2).max() == 1
    with pytest.raises(InputError, match="max_active must be a whole number from 1 to 2"):
        actions_of("tbs", max_active=3)


def test_fractional_power_follows_the_snrs():
    actions = actions_of("tbs", power="fractional", power_decay=0.4)
    parts = (actions > 0) * 10 ** (-0.4 * SNR_DB / 10)
    assert actions == pytest.approx(parts / parts.sum(axis=2, keepdims=True) / 2, abs=1e-6)
    assert (actions > 0).sum(axis=2).max() == 2


@pytest.mark.parametrize("power", ["best", "even", "fractional"])
def test_strong_with_weak_serves_no_other_pair(power):
    served = (actions_of("strong-with-weak", power=power) > 0).reshape(-1, 4)
    sets = {tuple(np.flatnonzero(each).tolist()) for each in served}
    assert {each for each in sets if len(each) > 1} == {(0, 3), (1, 2)}


@pytest.mark.parametrize("power", ["best", "even", "fractional"])
def test_power_that_costs_more_than_it_earns_is_not_sent(power):
    assert not actions_of("greedy", {"power_price": 1e4}, power=power).any()


def test_proportional_fair_has_the_largest_sum_of_log_rates():
    scenario = as_scenario("sub-channels")
    fair, others = (
        np.log(simulate(make_agent(name, scenario), 0).user_rates).sum()
        for name in ("proportional-fair", "tbs")
    )
    assert fair > others + 1


def test_a_frame_shows_the_powers_by_sub_channel():
    env = gym.make(ENV_ID, n_subchannels=2, n_users=3, render_mode="ansi")
    env.reset(seed=0)
    env.step(np.array([[0.2, 0.8, 0.1], [0, 0, 1]]))
    assert "sub-channel 0: 0=0.1  1=0.4\n  sub-channel 1: 2=0.5" in env.render()


@pytest.mark.slow
def test_the_page_runs_and_backing_off_pays(run):
    script = run("docs/sub-channels.md")
    assert script.action.shape == (6, 8)
    bold = noma_train.compare(["tbs"], "sub-channels", problem=script.ImperfectCsi(), episodes=20)
    assert script.comparison["tbs"]["outage"] < bold["tbs"]["outage"]
    assert bold["tbs"]["score"] < script.comparison["tbs"]["score"] < 0.97
