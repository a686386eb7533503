import subprocess
import sys

import numpy as np
import pytest
import torch

from noma_agents import make_agent, simulate
from noma_agents.playing import play
from noma_agents.pretrained import RESOLVED
from noma_gym import SUITE, InputError, Scenario, episode_performance
from noma_gym.channel import sources
from noma_gym.radio import equal_splits
from noma_train.pretraining.student import Student
from noma_train.protocol import validation_seeds
from playing import KINDS, make


def play_values(agent, performance):
    """Actions (episodes, slots), the last state and the counts, for (episodes, slots, m)."""
    scenario, n_episodes = agent.scenario, len(performance)
    state, counts = agent.start([None] * n_episodes), np.zeros((n_episodes, scenario.n_users), int)
    observed = (performance / scenario.max_performance).astype(np.float32)
    actions = agent.play(
        state, observed, np.zeros(n_episodes, int), counts, equal_splits(n_episodes)
    )
    return actions, state, counts


def episodes(scenario, seeds):
    return np.array([episode_performance(scenario, seed) for seed in seeds])


@pytest.mark.parametrize("n_users", [3, 5, 13])
def test_the_compiled_network_sets_the_thresholds_of_the_torch_one(n_users):
    generator = np.random.default_rng(n_users)
    student = Student(generator)
    with torch.no_grad():
        for parameter in student.parameters():
            parameter += torch.tensor(generator.normal(0, 0.05, parameter.shape))
    student.whiten(generator.normal(0.2, 0.7, (500, len(student.centre))))
    scenario = Scenario(
        n_users=n_users, min_share=0.9 / n_users, max_share=2 / n_users, horizon=200
    )
    agent = make_agent("pretrained", scenario, weights=student.weights())
    _, state, counts = play_values(agent, episodes(scenario, range(4))[:, :10])
    assert (counts < scenario.quotas.lower).all()  # so both the push and the hold count

    insight = agent.insight(state.memory)
    push, hold = student(torch.tensor(insight.features)).detach().numpy().transpose(2, 0, 1)
    expected = (push - hold) * insight.spreads[:, None] * scenario.max_performance
    assert np.ptp(expected) > 0.5
    np.testing.assert_allclose(insight.thresholds, expected, atol=1e-3)


def test_the_network_is_given_the_thresholds_of_tbs_resolve():
    scenario = Scenario(doppler_hz=20, min_share=0.3)
    agent, resolving = make_agent("pretrained", scenario), make_agent("tbs-resolve", scenario)
    env = make(scenario)
    observation = env.reset(seed=3)[0]
    for _ in range(30):
        resolving.predict(observation)
        observation = env.step(agent.predict(observation)[0])[0]
    insight = agent.insight(agent.state.memory)
    given = insight.features[0, :, RESOLVED] * insight.spreads[0] * scenario.max_performance
    assert resolving.thresholds.max() > 0.1
    np.testing.assert_allclose(given, resolving.thresholds, rtol=1e-5)


@pytest.mark.parametrize("kind", ["default", "doppler", "trace"])
def test_decisions_do_not_depend_on_later_slots(kind):
    scenario = Scenario(horizon=60, **KINDS[kind])
    first, other = episodes(scenario, range(8)), episodes(scenario, range(8, 16))
    actions = play_values(make_agent("pretrained", scenario), first)[0]
    for n_shared in (1, 17, 50):
        spliced = np.concatenate([first[:, :n_shared], other[:, n_shared:]], axis=1)
        changed = play_values(make_agent("pretrained", scenario), spliced)[0] != actions
        assert not changed[:, :n_shared].any() and changed[:, n_shared].any()


@pytest.mark.parametrize("kind", KINDS)
def test_the_closed_loop_equals_stepping_and_meets_the_quotas(kind, monkeypatch):
    monkeypatch.setattr(sources, "_MAX_BLOCK_SLOTS", 17)
    env = make(horizon=60, fairness_window=30, **KINDS[kind])
    agent = make_agent("pretrained", env)
    simulated = simulate(agent, 5)
    (stepped,) = play(make_agent("pretrained", env), env, 5)
    assert simulated.violation_slots == 0 and np.isfinite(agent.state.memory).all()
    np.testing.assert_equal(vars(simulated), vars(stepped))


@pytest.mark.parametrize(
    "fields",
    [
        {"n_users": 1, "max_active": 1},
        {"horizon": 1},
        {"min_share": 0},
        {"fading": "none"},
        {"doppler_hz": 1e-9},
        {"mean_snr_db": [-90, -80, -70]},
        {"mean_snr_db": [90, 80, 70]},
        {"performance": np.zeros((50, 6)), "max_performance": 1},
    ],
    ids=lambda fields: next(iter(fields)),
)
@pytest.mark.filterwarnings("ignore")
def test_odd_cells_get_finite_thresholds(fields):
    agent = make_agent("pretrained", Scenario(**{"horizon": 50} | fields))
    assert simulate(agent, 0).violation_slots == 0
    assert np.isfinite(agent.state.memory).all()


@pytest.mark.parametrize(("name", "n_episodes"), [("20-slots", 2000), ("pedestrian", 100)])
def test_it_beats_tbs_resolve(name, n_episodes):
    scenario = Scenario(**SUITE[name])
    performance, utilities = episodes(scenario, validation_seeds(n_episodes)), []
    for agent in ("pretrained", "tbs-resolve"):
        actions = play_values(make_agent(agent, scenario), performance)[0]
        assert (scenario.membership[actions].sum(axis=1) >= scenario.quotas.lower).all()
        utilities.append(np.take_along_axis(performance, actions[..., None], 2).mean(axis=(1, 2)))
    gains = utilities[0] - utilities[1]
    assert gains.mean() > 2 * gains.std() / np.sqrt(n_episodes)


def test_the_action_is_the_best_under_the_thresholds_shown():
    env = make(min_share=0.3)
    agent, observation = make_agent("pretrained", env), env.reset(seed=1)[0]
    assert agent.thresholds.tolist() == [0] * 5
    for _ in range(50):
        action = agent.predict(observation)[0]
        measures = env.unwrapped.performance + agent.scenario.membership @ agent.thresholds
        assert measures[action] == pytest.approx(measures.max(), abs=1e-5)
        observation = env.step(action)[0]


def test_the_page_runs(run):
    assert (run("docs/pretrained.md").episode.shares >= 0.1).all()


def test_late_reports_are_refused():
    with pytest.raises(InputError, match="pretrained cannot play NomaLinkAdaptation-v0"):
        make_agent("pretrained", Scenario(**SUITE["late-reports"]))


@pytest.mark.slow
def test_it_needs_no_torch():
    script = """
import sys
sys.modules["torch"] = sys.modules["stable_baselines3"] = None
import noma_agents, noma_gym
agent = noma_agents.make_agent("pretrained", noma_gym.Scenario(horizon=20))
assert noma_agents.simulate(agent, 0).violation_slots == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True)
