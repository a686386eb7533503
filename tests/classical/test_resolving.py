import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import special

import oracles
from noma_agents import make_agent, simulate
from noma_agents.classical import forecast, soft_dual
from noma_gym import SUITE, InputError, Scenario, episode_performance, optimum, score
from playing import KINDS, make_vec, random_cell

VALIDATION = 2 * 10**9


def scores(scenario, n_episodes, *names):
    seeds = range(VALIDATION, VALIDATION + n_episodes)
    optima = [optimum(episode_performance(scenario, seed), scenario).value for seed in seeds]
    for name in names:
        agent = make_agent(name, scenario)
        episodes = [simulate(agent, seed) for seed in seeds]
        assert not any(episode.violation_slots for episode in episodes)
        yield score([episode.value for episode in episodes], optima)


@pytest.mark.parametrize("seed", range(8))
def test_the_soft_dual_nears_the_linear_program_as_it_cools(seed):
    generator = np.random.default_rng(seed)
    fields = random_cell(generator, 4, homogeneous=seed % 2)
    scenario = Scenario(n_users=4, horizon=60, penalty=100, **fields)
    values = episode_performance(scenario, seed)
    lower, upper = np.array(oracles.quotas(scenario)) / 60
    dual, thresholds = soft_dual.new_soft_dual(4, 60, max_threshold=100), np.zeros(4)
    dual.share_bounds[:] = lower, upper
    by_group = np.array(values.T, np.float32, order="C")
    for temperature in np.geomspace(2, 0.02, 400):
        soft_dual.solve(dual, scenario.quotas, by_group, 60, 1 / 60, temperature, thresholds)

    measures = values + oracles.membership(scenario) @ thresholds
    bound = measures.max(axis=1).mean() - thresholds @ np.where(thresholds > 0, lower, upper)
    assert bound == pytest.approx(oracles.full_program(values, scenario), abs=0.01)


def test_the_predictor_is_the_least_squares_one_for_clarkes_model():
    predictor = forecast.new_forecast(30, 0, np.ones(1), 1, 1).predictor
    step = 0.02
    times, differences = np.array([-step, 0, step]), [[0, 1, 0], [-0.5, 0, 0.5], [1, -2, 1]]
    features = differences / step ** np.arange(3)[:, None]
    features[2] += features[0]  # the bend, less what the present value predicts of it
    among = features @ special.j0(times[:, None] - times) ** 2 @ features.T
    for point in (8, 32, 80, 200):
        with_future = features @ special.j0(point / 32 - times) ** 2
        factors = np.linalg.solve(among, with_future)
        expected = [*factors, np.sqrt(max(0, 1 - factors @ with_future))]
        assert predictor[:, point] == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize(
    ("fields", "n_episodes", "least_score", "least_lead"),
    [
        ({"horizon": 20}, 400, 0.982, 0.008),
        ({"horizon": 200, "fairness_window": 20}, 20, 0.988, 0.004),
        ({"doppler_hz": 1}, 20, 0.96, 0.03),
        ({"doppler_hz": 5}, 20, 0.975, 0.018),
        (SUITE["low-snr"], 5, 0.995, 0.05),
        (SUITE["default"], 20, 0.998, -0.0005),
        (SUITE["upper-bounds"], 10, 0.997, 0.001),
        (SUITE["heterogeneous"], 10, 0.997, 0.0005),
        ({"max_active": 5, "min_share": 0.5}, 5, 0.997, 0.002),
    ],
)
def test_it_is_near_the_optimum_and_ahead_of_tbs(fields, n_episodes, least_score, least_lead):
    ours, released = scores(Scenario(**fields), n_episodes, "tbs-resolve", "tbs")
    assert least_score <= ours <= 1
    assert ours - released >= least_lead


def test_it_finds_slow_fading_in_a_recording():
    recording = episode_performance(Scenario(doppler_hz=5, horizon=20_000), seed=0)
    ours, released = scores(Scenario(performance=recording, n_users=5), 10, "tbs-resolve", "tbs")
    assert ours - released >= 0.015


def test_its_decisions_follow_the_values_and_not_their_bound():
    def shares(max_performance):
        fields = KINDS["sampler"] | {"max_performance": max_performance, "min_share": 0.5}
        episode = simulate(make_agent("tbs-resolve", Scenario(horizon=100, **fields)), 0)
        return episode.utility, *episode.shares

    assert shares(8) == shares(8 * 1024)


@pytest.mark.parametrize("kind", KINDS)
def test_simulate_decides_as_predict_does_in_windows(kind):
    scenario = Scenario(horizon=140, fairness_window=70, **KINDS[kind])
    agent, envs = make_agent("tbs-resolve", scenario, history_slots=16), make_vec(2, scenario)
    observations, utilities, state = envs.reset(seed=3)[0], [], None
    for slot in range(140):
        if slot == 30:  # the state alone carries what it has learned
            agent = pickle.loads(pickle.dumps(make_agent("tbs-resolve", envs, history_slots=16)))
        actions, state = agent.predict(observations, state)
        observations, *_, info = envs.step(actions)
        utilities.append(info["utility"])
    thresholds = agent.thresholds
    for row in range(2):
        episode = simulate(agent, 3 + row)
        assert episode.violation_slots == 0
        assert episode.utility == pytest.approx(np.mean(utilities, axis=0)[row], abs=1e-12)
        assert agent.thresholds.tolist() == thresholds[row].tolist()


@pytest.mark.parametrize(
    "fields",
    [
        {"n_users": 1, "min_share": 1},
        {"horizon": 1},
        {"fairness_window": 1, "n_users": 2, "min_share": 1},
        {"doppler_hz": 0},
        {"doppler_hz": 1e9},
        {"mean_snr_db": (200, -200)},
        {"performance": np.zeros((50, 3)), "max_performance": 1},
    ],
)
def test_degenerate_scenarios_keep_its_thresholds_finite(fields):
    agent = make_agent("tbs-resolve", Scenario(**{"horizon": 50} | fields))
    assert simulate(agent, 0).violation_slots == 0
    assert np.isfinite(agent.state.memory).all()


def test_its_memory_does_not_grow_with_the_horizon():
    def peak_bytes(horizon):
        tracemalloc.start()
        try:
            simulate(make_agent("tbs-resolve", Scenario(horizon=horizon)), 0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(10)
    assert peak_bytes(200_000) < peak_bytes(50_000) + 200_000


@pytest.mark.parametrize("history_slots", [0, 2.5, 10**9])
def test_a_bad_history_is_named(history_slots):
    with pytest.raises(InputError, match="history_slots"):
        make_agent("tbs-resolve", Scenario(), history_slots=history_slots)
