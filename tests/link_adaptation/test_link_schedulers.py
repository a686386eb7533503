"""The classical schedulers for late reports, through `make_agent`."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest

from noma_agents import make_agent, simulate
from noma_agents.playing import play, play_in_batches
from noma_gym import InputError, episode_performance, optimum
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env

AGENTS = {"tbs": {"margin_db": 6}, "tbs-olla": {}, "tbs-predictive": {}}
every_agent = pytest.mark.parametrize("name", AGENTS)
SMALL = {"n_users": 3, "horizon": 120, "min_share": 0.2}
_TIMES = np.arange(200)[:, None]
WAVES_DB = np.array([20, 14, 8]) + 5 * np.sin(_TIMES / np.array([9, 12, 15]))
KINDS = {
    "plain": {},
    "windows": {"fairness_window": 20},
    "upper-bounds": {"min_share": 0.1, "max_share": 0.5},
    "lte": {"rate": "lte"},
    "oma": {"max_active": 1},
    "triples": {"max_active": 3},
    "trace": {"trace": WAVES_DB},
    "every-slot": {"report_period_slots": 1, "report_delay_slots": 0, "report_step_db": 0},
    "rare-reports": {"report_period_slots": 20, "report_delay_slots": 30, "doppler_hz": 2},
    "rician-mobile": {"rician_k_db": 6, "mobility": "random-walk"},
    "one-margin": {"margins_db": [6]},
    "pairs-only": {"virtual_users": [[0, 1], [1, 2], [0, 2]]},
    "spare-entries": {"virtual_users": [[0], [0, 1], [2]], "max_active": 3},
}


def late(**fields):
    return as_scenario("late-reports", **SMALL | fields)


def agent_for(name, scenario, **options):
    return make_agent(name, scenario, **AGENTS[name] | options)


def step_through(agent, seed):
    """The observations before each action, the actions, and the episode's value."""
    env, observations, actions, total = make_env(agent.scenario), [], [], 0.0
    observation, _ = env.reset(seed=seed)
    for _ in range(env.scenario.horizon):
        observations.append(observation)
        actions.append(agent.predict(observation)[0])
        assert actions[-1] in env.action_space
        observation, reward, *_ = env.step(actions[-1])
        total += reward
    return observations, np.array(actions), total * env.scenario.max_performance / len(actions)


@every_agent
@pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)
def test_every_way_of_playing_agrees_and_comes_close_to_the_quotas(name, fields):
    scenario = late(**fields)
    agent = agent_for(name, scenario)
    together = list(play_in_batches(agent, scenario, [3, 4, 5]))
    assert simulate(agent, 4).value == together[1].value
    assert step_through(agent, 4)[2] == pytest.approx(together[1].value)
    best = optimum(episode_performance(scenario, 4), scenario).value
    assert 0.25 * best < together[1].value <= best
    assert np.median([episode.violation_slots for episode in together]) < 0.03 * scenario.horizon


@every_agent
def test_no_upper_quota_is_passed_even_in_a_window(name):
    scenario = late(min_share=0, max_share=0.4, fairness_window=10, mean_snr_db=[30, 10, 10])
    episode = simulate(agent_for(name, scenario), 0)
    assert episode.violation_slots == 0
    assert episode.shares[0] > 0.3


@every_agent
@pytest.mark.parametrize("kind", ["plain", "trace"])
def test_decisions_depend_on_the_observations_and_never_on_the_true_channel(name, kind):
    """The second agent's scenario has other users' SNRs, and it is tied to no episode."""
    scenario = late(**KINDS[kind])
    observations, actions, _ = step_through(agent_for(name, make_env(scenario)), 0)
    other = late(trace=WAVES_DB[::-1] - 20) if kind == "trace" else late(mean_snr_db=[0, 5, 40])
    blind = agent_for(name, other)
    np.testing.assert_array_equal([blind.predict(each)[0] for each in observations], actions)


@every_agent
def test_asking_twice_copying_and_passing_the_state_change_no_decision(name):
    agent = agent_for(name, late())
    observations, actions, _ = step_through(agent, 1)
    state = None
    for slot, (observation, action) in enumerate(zip(observations, actions, strict=True)):
        if slot == 50:
            agent = pickle.loads(pickle.dumps(agent))
        before = copy.deepcopy(state)
        first, after = agent.predict(observation, state)
        np.testing.assert_equal(state, before)
        np.testing.assert_array_equal([first, agent.predict(observation)[0]], [action, action])
        state = after


def test_perfect_reports_and_no_margin_make_the_first_tasks_tbs():
    fields = {"doppler_hz": 30, "fairness_window": 30, **SMALL}
    perfect = as_scenario(None, **fields | KINDS["every-slot"])
    ours = simulate(make_agent("tbs", perfect, gain=15, reserve_slots=0), 2)
    first = simulate(make_agent("tbs", as_scenario(None, **fields)), 2)
    assert ours.block_error_rate == 0
    np.testing.assert_array_equal(ours.shares, first.shares)
    assert ours.value == pytest.approx(first.value, rel=1e-5)


def test_the_outer_loop_follows_a_plain_implementation():
    scenario = late(margins_db=np.arange(-6, 12.1, 0.25))
    agent = make_agent("tbs-olla", scenario, target_error_rate=0.2, step_db=1, margin_db=3)
    observations, actions, _ = step_through(agent, 0)
    margins_db, outcomes = np.full(3, 3.0), make_env(scenario).layout.outcomes
    for observation, (group, *chosen) in zip(observations, actions, strict=True):
        last = observation[outcomes][::4]
        margins_db = np.clip(margins_db + (last < 0) - 0.25 * (last > 0), -6, 12)
        for user, index in zip(scenario.virtual_users[group], chosen, strict=False):
            assert scenario.margins_db[index] == margins_db[user]
    assert np.ptp(margins_db) > 1


@pytest.mark.parametrize("target", [0.1, 0.25])
def test_the_outer_loop_reaches_its_error_rate(target):
    scenario = as_scenario("late-reports")
    agent = make_agent("tbs-olla", scenario, target_error_rate=target)
    rates = [each.block_error_rate for each in play_in_batches(agent, scenario, range(8))]
    assert np.mean(rates) == pytest.approx(target, abs=0.02)


@pytest.mark.parametrize(
    ("scenario", "least_ratio"),
    [(as_scenario("late-reports", horizon=400), 1.2), (late(trace=WAVES_DB), 1.05)],
    ids=["model", "trace"],
)
def test_forecasting_beats_the_outer_loop(scenario, least_ratio):
    predictive, outer_loop = (
        sum(each.value for each in play_in_batches(make_agent(name, scenario), scenario, range(6)))
        for name in ("tbs-predictive", "tbs-olla")
    )
    assert predictive > least_ratio * outer_loop


@pytest.mark.parametrize(("margins_db", "index"), [([1, 3, 5], 0), ([-4, -2], 1), ([-1, 1], 1)])
def test_tbs_starts_from_the_margin_nearest_to_0(margins_db, index):
    actions = step_through(make_agent("tbs", late(margins_db=margins_db, horizon=5)), 0)[1]
    assert (actions[:, 1] == index).all()


def test_probing_takes_more_risks():
    env = make_env(late(horizon=600))
    careful, bold = (
        play(make_agent("tbs-predictive", env, probing=probing), env, 0)[0].block_error_rate
        for probing in (0, 4)
    )
    assert bold > 1.5 * careful


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("tbs", {"margin_db": 5}, "margin_db is 5.*one of -6, -4"),
        ("tbs", {"margin_db": "six"}, "margin_db"),
        ("tbs", {"step_db": 1}, "tbs option"),
        ("tbs", {"thresholds": [1, 2]}, "thresholds"),
        ("tbs-olla", {"target_error_rate": 10}, "target_error_rate"),
        ("tbs-olla", {"step_db": 0}, "step_db"),
        ("tbs-olla", {"margin_db": np.nan}, "margin_db"),
        ("tbs-olla", {"reserve_slots": -1}, "reserve_slots"),
        ("tbs-predictive", {"probing": -1}, "probing"),
        ("tbs-predictive", {"gain": -1}, "gain"),
        ("tbs-predictive", {"obey_masks": "no"}, "obey_masks"),
        ("tbs-predictive", {"seed": 0.5}, "seed"),
        ("tbs-resolve", {}, "these can: tbs, tbs-olla, tbs-predictive"),
        ("greedy", {"gain": 1}, "greedy option"),
        ("proportional-fair", {"window_slots": 0}, "window_slots"),
    ],
)
def test_a_bad_option_or_agent_is_refused_by_name(name, options, message):
    with pytest.raises(InputError, match=message):
        make_agent(name, late(), **options)


def test_an_observation_or_state_from_elsewhere_is_refused():
    agent = make_agent("tbs-predictive", late())
    observation, _ = make_env(late()).reset(seed=0)
    with pytest.raises(InputError, match="observations of"):
        agent.predict(observation[1:])
    with pytest.raises(InputError, match="state must be"):
        agent.predict(observation, make_agent("tbs-olla", late()).predict(observation)[1])


@pytest.mark.slow
def test_they_run_without_torch():
    code = """
import sys
sys.modules["torch"] = None
from noma_agents import make_agent, simulate
from noma_gym.scenario import as_scenario
for name in ("tbs", "tbs-olla", "tbs-predictive"):
    simulate(make_agent(name, as_scenario("late-reports", horizon=10)), 0)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
