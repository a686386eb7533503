"""The grid, the drop, the step and the masks, against answers that are worked out another way."""

import functools
import itertools

import gymnasium
import numpy as np
import pytest
from scipy.special import j0

import noma_train
import oracles
from noma_gym import InputError, Scenario, episode_snr_db, performance_from_snr
from noma_gym.scenario import as_scenario
from noma_gym.tasks.multi_cell.channel import drop_users
from noma_gym.tasks.multi_cell.grid import GRIDS

TWO_CELLS_DB = [[[30, 10], [20, 15]], [[5, 25], [12, 18]]]


def make(**fields):
    return gymnasium.make("NomaMultiCell-v0", **fields).unwrapped


@pytest.mark.filterwarnings("error")
def test_two_cells_earn_the_reference_values():
    env = make(mean_snr_db=TWO_CELLS_DB, fading="none")
    env.reset(seed=0)
    earned = []
    for group in range(3):
        info = env.step([1 + 2 * 3 + group, 1 + 1 * 3 + group])[-1]
        earned.append(env.user_rates.reshape(2, 2).sum(axis=1))
        assert info["utility"] == pytest.approx(earned[-1].sum())
    expected = [[6, 4.645316, 7.808524], [3.103912, 0.458885, 0.868264]]
    np.testing.assert_allclose(np.transpose(earned), expected, atol=1e-6)
    assert env.step([0, 0])[-1]["utility"] == 0


@pytest.mark.parametrize(
    "radio",
    [{}, {"rate": "lte"}, {"power": "fixed"}, {"sic_residual": 0.05}, {"link": "downlink-paper"}],
    ids=str,
)
def test_a_cell_earns_what_a_lone_one_would_with_the_interference_as_noise(radio):
    radio |= {"n_users": 3, "max_active": 3}
    env, lone = make(horizon=30, **radio), Scenario(**radio)
    snr = 10 ** (episode_snr_db(env.scenario, 4) / 10)
    env.reset(seed=4)
    env.action_space.seed(0)
    counts, cost = np.zeros((3, 3)), 0
    for slot in range(30):
        np.testing.assert_allclose(10 ** (env.snr_db / 10), snr[slot], rtol=1e-9)
        actions = env.action_space.sample()
        gains = np.where(actions, 10.0 ** ((actions - 1) // 7 - 2), 0)
        expected = 0
        for cell in np.flatnonzero(actions):
            heard = snr[slot, cell] * gains
            sinr = heard[:, cell] / (1 + np.delete(heard, cell, axis=1).sum(axis=1))
            group = (actions[cell] - 1) % 7
            expected += performance_from_snr(10 * np.log10([sinr]), lone)[0, group]
            counts[cell, list(lone.virtual_users[group])] += 1
        info = env.step(actions)[-1]
        cost += info["cost"]
        assert info["utility"] == pytest.approx(expected, rel=1e-9)
        assert cost == pytest.approx(
            sum(oracles.violation(env.scenario, x, slot + 1) for x in counts)
        )
        np.testing.assert_allclose(info["shares"], counts.ravel() / (slot + 1))


def test_the_observation_is_as_documented():
    env = make(horizon=10)
    env.reset(seed=1)
    observation = env.step([0, 1 + 5, 1 + 2 * 15 + 4])[0]
    snr_db = episode_snr_db(env.scenario, 1)[1]
    from_own = [np.roll(snr_db[cell], -cell, axis=1) for cell in range(3)]
    np.testing.assert_allclose(128 * observation[env.layout.snr], np.ravel(from_own), atol=1e-4)
    np.testing.assert_allclose(observation[env.layout.last_level], [0, 1 / 3, 1])
    assert np.flatnonzero(observation[env.layout.last_served]).tolist() == [5, 6, 14]
    assert not env.reset(seed=1)[0][env.layout.last_served].any()


@pytest.mark.parametrize("n_cells", GRIDS)
def test_the_grid_is_the_endless_one_coloured_for_reuse(n_cells):
    """On the endless grid, site (a, b) is a copy of the one with its colour."""
    colour = {
        3: lambda a, b: (a + 2 * b) % 3,
        4: lambda a, b: a % 2 + 2 * (b % 2),
        7: lambda a, b: (a + 5 * b) % 7,
    }[n_cells]
    a, b = np.indices((17, 17)).reshape(2, -1) - 8
    endless, grid = a + b * np.exp(1j * np.pi / 3), GRIDS[n_cells]
    generator = np.random.default_rng(0)
    offsets = generator.random((n_cells, 20)) * np.exp(2j * np.pi * generator.random((n_cells, 20)))
    for cell, turn in itertools.product(range(n_cells), repeat=2):
        copies = endless[colour(a, b) == (cell + turn) % n_cells]
        expected = np.abs(grid.sites[cell] + offsets[cell, :, None] - copies).min(axis=1)
        np.testing.assert_allclose(grid.distances(offsets)[cell, :, turn], expected)


def test_a_drop_is_a_plain_one_given_that_the_own_site_is_strongest():
    scenario = as_scenario("three-cells")
    offsets_m, mean_snr = drop_users(scenario, np.arange(400, dtype=np.uint64))
    assert (mean_snr.argmax(axis=-1) == np.arange(3)[:, None]).all()
    assert 20 <= np.abs(offsets_m).min() < np.abs(offsets_m).max() <= 100
    generator = np.random.default_rng(0)
    places_m = generator.uniform(20, 100, (3, 4000)) * np.exp(
        2j * np.pi * generator.random((3, 4000))
    )
    distances_m = 173.205 * GRIDS[3].distances(places_m / 173.205).reshape(-1, 3)
    plain_db = 30 - 37.6 * np.log10(distances_m / 100) + generator.normal(0, 8, distances_m.shape)
    kept_db = np.sort(plain_db[plain_db.argmax(axis=1) == 0], axis=1)
    dropped_db = np.sort(10 * np.log10(mean_snr.reshape(-1, 3)), axis=1)
    np.testing.assert_allclose(dropped_db.mean(axis=0), kept_db.mean(axis=0), atol=0.5)
    np.testing.assert_allclose(dropped_db.std(axis=0), kept_db.std(axis=0), atol=0.4)


def test_every_link_fades_on_its_own_at_the_doppler_rate():
    scenario = as_scenario("three-cells", mean_snr_db=np.zeros((3, 2, 3)), horizon=20_000)
    gains = 10 ** (episode_snr_db(scenario, 0).reshape(20_000, -1) / 10)
    assert np.abs(np.corrcoef(gains.T) - np.eye(18)).max() < 0.15
    lagged = np.corrcoef(gains[5:].ravel(), gains[:-5].ravel())[0, 1]
    assert lagged == pytest.approx(j0(2 * np.pi * 0.15) ** 2, abs=0.03)


@pytest.mark.parametrize("sets", [None, [[0], [0, 1], [1, 2]]], ids=["all", "listed"])
def test_masks_allow_exactly_what_can_still_meet_the_quotas_with_silence(sets):
    fields = {"n_users": 3, "min_share": [0.5, 0.34, 0.17], "max_share": 0.5, "horizon": 6}
    env = make(virtual_users=sets, power_levels_db=[-3, 0], **fields)
    rows = oracles.membership(env.scenario)
    rows, (lower, upper) = np.vstack([0 * rows[0], rows, rows]), oracles.quotas(env.scenario)

    @functools.cache
    def can_finish(counts, slot):
        if slot == 6:
            return bool(((lower <= counts) & (counts <= upper)).all())
        return any(can_finish(tuple(counts + row), slot + 1) for row in rows)

    generator = np.random.default_rng(0)
    for seed in range(15):
        env.reset(seed=seed)
        counts = np.zeros((3, 3), int)
        for slot in range(6):
            expected = [[can_finish(tuple(own + row), slot + 1) for row in rows] for own in counts]
            np.testing.assert_array_equal(env.action_masks(), np.ravel(expected))
            actions = [generator.choice(np.flatnonzero(each)) for each in expected]
            counts += rows[actions]
            env.step(actions)


def test_the_log_and_the_frame_say_what_each_cell_did():
    class Fixed:
        def predict(self, observation):
            return np.array([0, 1 + 3 + 2])

    fields = {"mean_snr_db": TWO_CELLS_DB, "fading": "none", "horizon": 2}
    log = noma_train.log_episode(Fixed(), "three-cells", **fields).query("slot == 1")
    assert log.cell.tolist() == [0, 0, 1, 1]
    assert log.served.tolist() == [False, False, True, True]
    np.testing.assert_allclose(log.level_db, [np.nan, np.nan, -10, -10])
    np.testing.assert_allclose(log.snr_db, [30, 20, 25, 18], atol=1e-5)
    np.testing.assert_allclose(log.sinr_db, [np.nan, np.nan, 15, 8], atol=1e-5)
    env = make(render_mode="ansi", **fields)
    env.reset(seed=0)
    env.step(Fixed().predict(None))
    assert "Cell 0: silent\nCell 1: -10 dB, serves 2+3" in env.render()


def test_a_fixed_network_survives_a_file():
    scenario = as_scenario("three-cells", mean_snr_db=np.array(TWO_CELLS_DB))
    scenario.save("network.toml")
    assert Scenario.load("network.toml") == scenario
    assert (scenario.n_cells, scenario.n_users, scenario.max_performance) == (2, 2, 24)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"n_cells": 5}, "3, 4 or 7"),
        ({"n_cells": 7}, "16,384 patterns"),
        ({"n_cells": 4, "n_users": 200}, "values in each slot"),
        ({"link": "uplink"}, "drop link"),
        ({"mobility": "random-walk"}, "drop mobility"),
        ({"distances_m": [50] * 5}, "drop distances_m"),
        ({"trace": np.zeros((2000, 5))}, "drop trace"),
        ({"performance": np.zeros((2000, 15))}, "drop performance"),
        ({"power_levels_db": [0, 3]}, "none above 0"),
        ({"power_levels_db": [0, -10]}, "increasing"),
        ({"site_distance_m": 99}, "at least outer_radius_m"),
        ({"inner_radius_m": 100}, "twice inner_radius_m"),
        ({"mean_snr_db": [20, 10]}, r"\(cells, users, sites\)"),
        ({"mean_snr_db": np.zeros((2, 3, 3))}, "as many sites as cells"),
        ({"mean_snr_db": np.full((2, 3, 2), np.nan)}, "finite"),
        ({"mean_snr_db": TWO_CELLS_DB, "n_cells": 3}, "n_cells is 3"),
        ({"mean_snr_db": TWO_CELLS_DB, "n_users": 4}, "number of users"),
    ],
)
def test_what_the_model_does_not_cover_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        make(**fields)


@pytest.mark.parametrize("action", [[0, 0, 46], [-1, 0, 0], [1, 1], 3, [1.0, 1.0, 1.0]])
def test_an_action_must_have_one_valid_entry_for_each_cell(action):
    env = make()
    env.reset(seed=0)
    with pytest.raises(InputError, match="from 0 for silence to 45"):
        env.step(action)
