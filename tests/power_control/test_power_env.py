import gymnasium as gym
import numpy as np
import pytest

from noma_gym import InputError, Scenario, episode_snr_db
from noma_gym.tasks import make_env, make_vector_env
from noma_train import log_episode
from power_control import references
from power_control.random_fields import draw_fields


def steady(snr_db, **fields):
    fields = {"mean_snr_db": snr_db, "fading": "none", "max_active": len(snr_db)} | fields
    env = gym.make("NomaPowerControl-v0", **fields).unwrapped
    env.reset(seed=0)
    return env


@pytest.mark.parametrize(
    ("action", "rates"),
    [
        ((0.2, 0.8), (4.392317, 1.874469)),
        ((0.1, 0.4), (4.392317, 1.874469)),
        ((2, 8), (4.392317, 1.874469)),
        ((4e307, 16e307), (4.392317, 1.874469)),
        ((0.6, 0.4), (5.930737, 0)),
        ((1, 0), (6, 0)),
        ((-1, 1e-30), (0, 3.459432)),
        ((0, -0.5), (0, 0)),
    ],
)
def test_the_rates_of_two_users(action, rates):
    env = steady((20, 10))
    _, reward, _, _, info = env.step(action)
    np.testing.assert_allclose(env.user_rates, rates, atol=1e-6)
    np.testing.assert_array_equal(info["shares"], np.array(rates) > 0)
    assert info["utility"] == pytest.approx(sum(rates), abs=2e-6)
    assert info["cost"] == pytest.approx(0.5 * rates.count(0))
    assert reward == pytest.approx(info["utility"] / 12 - info["cost"])


def test_there_is_no_tolerance():
    for min_rate, earned in ((1, 1), (np.nextafter(1, 2) + 1e-15, 0)):
        assert steady((0,), min_rate=min_rate).step([1])[4]["utility"] == earned


def test_of_equal_entries_and_equal_snrs_the_first_user_comes_first():
    env = steady((10, 10, 10), max_active=2, min_rate=0.5)
    env.step(np.ones(3))
    np.testing.assert_allclose(env.user_rates, [np.log2(6), np.log2(1 + 5 / 6), 0], rtol=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_random_actions_earn_what_the_definition_says(seed):
    generator = np.random.default_rng(seed)
    scenario = Scenario(**draw_fields(generator))
    envs, n = make_vector_env(scenario, 2), scenario.n_users
    snr_db, (observations, _) = episode_snr_db(scenario, 8), envs.reset(seed=7)
    for slot in range(scenario.horizon):
        shown = snr_db[slot] / (32 + abs(snr_db[slot]))
        np.testing.assert_allclose(observations[1, envs.layout.snr], shown, atol=1e-6)
        actions = generator.uniform(-0.7, 1, (2, n)) ** 3
        given = actions.copy()
        observations, _, _, _, info = envs.step(actions)
        _, rates = references.outcome(10 ** (snr_db[slot] / 10), given[1], scenario)
        np.testing.assert_allclose(envs.user_rates[1], [r or 0 for r in rates], atol=1e-9)
        assert info["utility"][1] == pytest.approx(envs.user_rates[1].sum())
        np.testing.assert_array_equal(actions, given)


@pytest.mark.parametrize(
    "action",
    [
        [np.nan, 1, 0],
        [0, np.inf, 0],
        [1, 0, -np.inf],
        [1, 0],
        [[1], [0], [0]],
        [[1, 0, 0]] * 2,
        [1, [0], 0],
        ["1", "0", "0"],
        [1j, 0, 0],
        1,
        None,
    ],
)
def test_a_bad_action_uses_no_slot(action):
    env = steady((20, 10, 5))
    with pytest.raises(InputError, match=r"3 finite numbers|one for each of 1"):
        env.step(action)
    assert env.episodes.slots[0] == 0


def test_one_bad_row_stops_every_copy():
    envs, actions = make_vector_env(Scenario(min_rate=1), 3), np.ones((3, 5))
    envs.reset(seed=0)
    actions[2, 4] = np.nan
    with pytest.raises(InputError, match="nan"):
        envs.step(actions)
    assert not envs.episodes.slots.any()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"link": "uplink"}, "drop link"),
        ({"sic_residual": 0.01}, "drop sic_residual"),
        ({"rate": "lte"}, "drop rate"),
        ({"power": "fixed"}, "option of the schedulers"),
        ({"performance": np.ones((2000, 15))}, "drop performance"),
        ({"report_delay_slots": 2}, "one task"),
        ({"virtual_users": [[0], [1], [2], [0, 1]]}, "drop virtual_users"),
        ({"virtual_users": [[0], [1]], "max_active": 2}, "drop virtual_users"),
        ({"min_rate": 7}, "above max_rate"),
        ({"min_rate": -1}, "min_rate"),
        ({"min_rate": np.nan}, "min_rate"),
        ({"min_rate": [1, 2], "n_users": 3}, "in dispute"),
    ],
)
def test_what_the_bound_does_not_cover_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Scenario(**{"min_rate": 1} | fields)


def test_a_list_of_least_rates_tells_the_users_and_is_saved():
    scenario = Scenario(min_rate=[0, 1, 2])
    scenario.save("cell.toml")
    assert Scenario.load("cell.toml") == scenario
    assert (scenario.n_users, scenario.env_id) == (3, "NomaPowerControl-v0")
    assert Scenario(min_rate=0).replace(n_users=2).min_rate == (0, 0)


class Script:
    def __init__(self, *actions):
        self.actions = actions

    def predict(self, observation):
        return np.array(self.actions[round((1 - observation[-1]) * len(self.actions))])


def test_the_log_and_the_stats_tell_outage_from_silence():
    from noma_agents.playing import play

    script = Script((0.8, -1, 0.2), (0, 0, 0), (0.4, 0, 0.6))
    scenario = Scenario(min_rate=1, mean_snr_db=(10, 0, 20), fading="none", horizon=3)
    log = log_episode(script, scenario).set_index(["slot", "user"])
    sent = log[log.served]
    assert list(sent.index) == [(0, 0), (0, 2), (2, 0), (2, 2)]
    assert list(sent.outage) == [False, False, True, False]
    assert list(sent.decoding_order) == [0, 1, 0, 1]
    np.testing.assert_allclose(sent.power_fraction, [0.8, 0.2, 0.4, 0.6])
    np.testing.assert_allclose(sent.rate_bps_hz, [1.874469, 4.392317, 0, 5.930737], atol=1e-6)
    assert log[~log.served].outage.isna().all()

    (episode,) = play(script, make_env(scenario), 0)
    assert (episode.outage_probability, episode.violation_slots) == (1 / 4, 1)
    np.testing.assert_allclose(episode.shares, [1 / 3, 0, 2 / 3])
    assert episode.utility == pytest.approx(log.rate_bps_hz.sum() / 3)
    (silent,) = play(Script(*[(0, 0, 0)] * 3), make_env(scenario), 0)
    assert np.isnan(silent.outage_probability)


def test_a_frame_shows_powers_outage_and_silence():
    env = steady((20, 10), render_mode="ansi")
    env.step((0.6, 0.4))
    assert "failed: 1" in env.render()
    assert "0=0.6/5.93  1=0.4/0" in env.render()
    env.step((0, 0))
    assert "served: nobody " in env.render()
    assert "nobody yet" not in env.render()


def test_the_page(run):
    script = run("docs/power-control.md")
    assert script.terminated
    assert script.action.shape == script.info["shares"].shape == (4,)
