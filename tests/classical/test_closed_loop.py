import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import oracles
from noma_agents import agents_for, make_agent, simulate
from noma_agents.playing import play
from noma_gym import SUITE, InputError, Scenario, episode_performance, optimum, score
from noma_gym.channel import sources
from playing import KINDS, make, make_vec

OPTIONS = {
    "tbs-fixed": {"thresholds": 0.5, "perturbation": 0.3},
    "tbs-oracle": {"sample_slots": 200},
    "dp-oracle": {"sample_slots": 16},
    "tbs-heuristic": {"step": 0.1},
}


def assert_summarises(episode, actions, scenario, seed):
    served = oracles.membership(scenario)[actions]
    utilities = episode_performance(scenario, seed)[range(len(actions)), actions].astype(float)
    counts, (lower, upper), horizon = served.sum(axis=0), oracles.quotas(scenario), len(actions)
    missed = oracles.violation(scenario, counts, horizon)
    waits = [np.diff(np.flatnonzero(np.r_[1, user, 1])).max() - 1 for user in served.T]
    expected = {
        "utility": utilities.mean(),
        "violation_slots": missed,
        "value": utilities.mean() - scenario.penalty * missed / horizon,
        "shares": counts / horizon,
        "worst_share_violation": max(0, *(lower - counts), *(counts - upper)) / horizon,
        "user_rates": utilities / served.sum(axis=1) @ served / horizon,
        "longest_wait_slots": max(waits),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(getattr(episode, name), value, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("name", agents_for(Scenario()))
@pytest.mark.parametrize(
    ("kind", "obey_masks"), [("mobile", False), ("sampler", False), ("heterogeneous", True)]
)
def test_simulate_decides_as_predict_does(name, kind, obey_masks, monkeypatch):
    monkeypatch.setattr(sources, "_MAX_BLOCK_SLOTS", 17)
    kind = "default" if (name, kind) == ("dp-oracle", "mobile") else kind  # it needs a still cell
    horizon = 25 if (name, kind) == ("dp-oracle", "heterogeneous") else 40  # its table must fit
    scenario = Scenario(horizon=horizon, **KINDS[kind])
    options = OPTIONS.get(name, {}) | {"obey_masks": obey_masks}
    simulated = make_agent(name, scenario, **options)
    episodes = [simulate(simulated, seed) for seed in (5, 6)]
    assert not obey_masks or episodes[0].violation_slots == 0

    env = make(scenario)
    agent = make_agent(name, env, **options)
    for episode, seed in zip(episodes, (5, 6), strict=True):
        observation, actions = env.reset(seed=seed)[0], []
        for _ in range(horizon):
            actions.append(agent.predict(observation)[0])
            observation = env.step(actions[-1])[0]
        assert_summarises(episode, np.array(actions), scenario, seed)

    envs = make_vec(2, scenario)
    agent, state = make_agent(name, envs, **options), None
    observations, actions = envs.reset(seed=5)[0], []
    for _ in range(horizon):
        chosen, state = agent.predict(observations, state)
        actions.append(chosen)
        observations = envs.step(chosen)[0]
    for row, episode in enumerate(episodes):
        assert_summarises(episode, np.array(actions)[:, row], scenario, 5 + row)


def test_the_reference_is_near_the_optimum_and_breaks_no_quota():
    scenario, seeds = Scenario(), range(10**9, 10**9 + 100)
    agent = make_agent("tbs", scenario)
    episodes = [simulate(agent, seed) for seed in seeds]
    optima = [optimum(episode_performance(scenario, seed), scenario).value for seed in seeds]
    assert 0.997 <= score([episode.value for episode in episodes], optima) <= 1
    assert not any(episode.violation_slots for episode in episodes)


# With late reports any transmission can fail, so no scheduler can guarantee a quota.
@pytest.mark.parametrize("name", [name for name in SUITE if name != "late-reports"])
def test_the_reference_breaks_no_quota_in_the_suite(name):
    agent = make_agent("tbs", Scenario(**SUITE[name]))
    assert [simulate(agent, seed).violation_slots for seed in range(3)] == [0] * 3


def test_watching_changes_nothing():
    agent, seen = make_agent("tbs-two-stage", Scenario()), []
    watched = simulate(agent, 0, watch=lambda *now: seen.append(now), watch_slots=300)
    assert [slots for slots, _ in seen] == [300, 600, 900, 1000]
    assert seen[-1][1].tolist() == watched.shares.tolist()
    assert watched.utility == pytest.approx(simulate(agent, 0).utility, abs=1e-12)


def test_memory_does_not_grow_with_the_horizon():
    def peak_bytes(horizon):
        tracemalloc.start()
        try:
            simulate(make_agent("tbs", Scenario(horizon=horizon)), 0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    simulate(make_agent("tbs", Scenario()), 0)
    assert peak_bytes(500_000) < peak_bytes(50_000) + 200_000


def test_classical_schedulers_need_no_torch():
    script = """
import sys
sys.modules["torch"] = sys.modules["stable_baselines3"] = None
import noma_agents, noma_gym
agent = noma_agents.make_agent("tbs", noma_gym.Scenario())
assert noma_agents.simulate(agent, 0).violation_slots == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [({"seed": -1}, "seed"), ({"watch_slots": 0}, "watch_slots"), ({"agent": "tbs"}, "make_agent")],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(InputError, match=named):
        simulate(**{"agent": make_agent("tbs", Scenario()), "seed": 0} | arguments)


@pytest.mark.parametrize("name", agents_for(Scenario()))
@pytest.mark.parametrize("kind", ["upper-bounds", "heterogeneous"])
def test_every_scheduler_keeps_the_quotas_of_each_window_under_masks(name, kind, monkeypatch):
    monkeypatch.setattr(sources, "_MAX_BLOCK_SLOTS", 17)
    env = make(horizon=40, fairness_window=10, **KINDS[kind])
    options = OPTIONS.get(name, {}) | {"obey_masks": True}
    simulated = simulate(make_agent(name, env, **options), 5)
    (stepped,) = play(make_agent(name, env, **options), env, 5)
    assert simulated.violation_slots == 0
    np.testing.assert_equal(vars(simulated), vars(stepped))
