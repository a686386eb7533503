"""What other libraries expect of an environment."""

import copy
import importlib
import pickle
import subprocess
import sys
import tracemalloc
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import noma_gym
from noma_gym import InputError
from playing import BOTH_TASKS as KINDS
from playing import known_channel, make, make_vec, play, with_margins

every_kind = pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_gymnasium_checker_is_silent(kind):
    env = make(horizon=30, **KINDS[kind])
    check_env(env.unwrapped, skip_render_check=kind not in ("default", "late"))


@every_kind
def test_sb3_checker_is_silent(fields):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings(action="error"):
        checker.check_env(make(horizon=30, **fields))


@every_kind
def test_a_seed_decides_this_episode_and_later_ones(fields):
    def episodes(seed, global_seed):
        np.random.seed(global_seed)  # noqa: NPY002
        env, shown = make(horizon=20, **fields), []
        for episode in range(3):
            env.reset(seed=None if episode else seed)
            shown.append(play(env, [0] * 20))
        assert np.random.random() == np.random.RandomState(global_seed).random()  # noqa: NPY002
        return shown

    first = episodes(7, global_seed=1)
    np.testing.assert_array_equal(first, episodes(7, global_seed=2))
    assert len({shown.tobytes() for shown in first + episodes(8, global_seed=1)}) == 6


def test_unseeded_environments_differ():
    assert not np.array_equal(make().reset()[0], make().reset()[0])


@every_kind
def test_channels_ignore_the_actions_and_how_many_were_taken(fields):
    def channels(action, n_steps):
        env, shown = make(horizon=20, **fields).unwrapped, []
        for seed in (3, None):
            env.reset(seed=seed)
            for _ in range(n_steps):
                shown.append(known_channel(env))
                env.step(with_margins(env, action))
        return np.reshape(shown, (2, n_steps, -1))

    np.testing.assert_array_equal(channels(0, 20)[:, :9], channels(2, 9))


@every_kind
def test_a_reset_in_mid_episode_leaves_nothing_behind(fields):
    used, fresh = make(horizon=20, **fields), make(horizon=20, **fields)
    used.reset(seed=1)
    play(used, [1] * 13)
    used.unwrapped.action_masks()
    np.testing.assert_equal(used.reset(seed=2), fresh.reset(seed=2))
    np.testing.assert_array_equal(used.unwrapped.action_masks(), fresh.unwrapped.action_masks())
    np.testing.assert_array_equal(play(used, [0, 2] * 10), play(fresh, [0, 2] * 10))


@every_kind
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_continues_identically(fields, clone):
    env = make(horizon=20, **fields)
    env.reset(seed=1)
    play(env, [1] * 8)
    env.unwrapped.action_masks()
    twin = clone(env)
    np.testing.assert_array_equal(play(twin, [0, 2] * 6), play(env, [0, 2] * 6))
    np.testing.assert_equal(twin.reset(), env.reset())
    np.testing.assert_array_equal(play(twin, [2] * 5), play(env, [2] * 5))


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize("scenario", ["default", "late-reports"])
def test_results_share_no_buffer(vector, scenario):
    env = make_vec(2, scenario) if vector else make(scenario)
    action = with_margins(env, np.array([0, 1]) if vector else 0)
    observation, info = env.reset(seed=0)
    results = [observation, *info.values()]
    for _ in range(3):
        *values, info = env.step(action)
        results += [*values, *info.values()]
        results += [known_channel(env), env.unwrapped.snr_db, env.unwrapped.action_masks()]
    arrays = [result for result in results if isinstance(result, np.ndarray)]
    for index, array in enumerate(arrays):
        assert not any(np.shares_memory(array, other) for other in arrays[:index])


def test_writing_to_results_does_not_reach_the_environment():
    env, untouched = make(), make()
    observation, info = env.reset(seed=0)
    untouched.reset(seed=0)
    observation[:] = info["shares"][:] = env.unwrapped.performance[:] = 0.5
    np.testing.assert_array_equal(play(env, [3, 4]), play(untouched, [3, 4]))


@pytest.mark.parametrize("action", [np.array(7), np.int32(7), np.uint8(7), np.array([7])])
def test_actions_of_any_integer_type_mean_the_same(action):
    env = make()
    env.reset(seed=0)
    expected = play(env, [7])
    env.reset(seed=0)
    np.testing.assert_array_equal(play(env, [action]), expected)


@pytest.mark.parametrize("scenario", ["default", "late-reports"])
def test_types_are_the_same_in_every_slot(scenario):
    env = make(scenario, horizon=3, min_share=0)
    infos = [env.reset(seed=0)[1]]
    for _ in range(3):
        observation, reward, terminated, truncated, info = env.step(with_margins(env, 0))
        infos.append(info)
        assert observation.dtype == np.float32
        assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
    for info in infos:
        assert type(info["cost"]) is type(info["utility"]) is np.float64  # a float with a dtype
        assert info["shares"].dtype == np.float64


@pytest.mark.parametrize("action", [-1, 15, 2**70, 1.5, 1.0, np.nan, "1", None, True, [0, 1]])
def test_a_bad_action_is_refused_and_costs_no_slot(action):
    env = make().unwrapped
    env.reset(seed=0)
    expected = play(env, [0, 1])
    env.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        env.step(action)
    np.testing.assert_array_equal(play(env, [0, 1]), expected)


def test_an_episode_must_be_running():
    env = make(horizon=1).unwrapped
    for use in (lambda: env.step(0), env.action_masks, lambda: env.performance):
        with pytest.raises(ResetNeeded, match="reset"):
            use()
    env.reset(seed=0)
    env.step(0)
    with pytest.raises(ResetNeeded, match="ended"):
        env.step(0)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [({"seed": -1}, "seed"), ({"seed": 1.5}, "seed"), ({"options": {"horizon": 5}}, "options")],
)
def test_a_bad_reset_is_refused(arguments, named):
    with pytest.raises(InputError, match=named):
        make().reset(**arguments)


def test_bad_fields_are_refused_at_construction():
    with pytest.raises(InputError, match="did you mean 'n_users'"):
        make(n_user=3)
    with pytest.raises(noma_gym.InfeasibleDemands, match=r"sum to 2\.5, but at most 2 users"):
        make(min_share=0.5)


@pytest.mark.filterwarnings("error")
def test_registering_twice_is_harmless():
    spec = gymnasium.spec(noma_gym.ENV_ID)
    importlib.reload(noma_gym)
    assert gymnasium.spec(noma_gym.ENV_ID) is spec


def test_heavy_libraries_load_only_when_needed():
    script = """
import sys, gymnasium, noma_gym
assert not {"torch", "numba", "matplotlib"} & set(sys.modules)
env = gymnasium.make(noma_gym.ENV_ID, render_mode="rgb_array").unwrapped
env.reset(), env.step(0)
env = gymnasium.make(noma_gym.ENV_ID, render_mode="ansi")
env.reset(), env.render()
assert not {"torch", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "kind", ["default", "mobile", "doppler", "discrete", "sampler", "late", "windows"]
)
def test_memory_does_not_grow_with_the_horizon(kind):
    def peak_bytes(horizon):
        tracemalloc.start()
        try:
            env = make(horizon=horizon, **KINDS[kind])
            env.reset(seed=0), play(env, [0]), env.unwrapped.action_masks()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    warm_up = make(**KINDS[kind])
    warm_up.reset(), play(warm_up, [0]), warm_up.unwrapped.action_masks()
    assert peak_bytes(10**11) < peak_bytes(10**5) + 100_000


def test_stepping_keeps_no_history():
    env = make(horizon=10**6).unwrapped
    env.reset(seed=0), env.step(0)
    size_bytes = len(pickle.dumps(env))
    for _ in range(10_000):
        env.step(0)
    assert len(pickle.dumps(env)) < size_bytes + 100


def test_options_of_other_libraries_are_ignored():
    options = {"minari_autoseed": False}
    np.testing.assert_equal(make().reset(seed=1, options=options), make().reset(seed=1))


@pytest.mark.parametrize("env", [make, lambda: make_vec(2)])
def test_a_live_env_keeps_its_scenario(env):
    core = env().unwrapped
    core.scenario = noma_gym.Scenario()
    with pytest.raises(InputError, match="make a new env"):
        core.scenario = noma_gym.Scenario(horizon=5)


def test_an_unknown_field_is_pythons_error_too():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        make(frameskip=1)
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize(
    ("env_id", "scenario", "right_id"),
    [
        (noma_gym.ENV_ID, noma_gym.Scenario(report_delay_slots=2), noma_gym.LINK_ADAPTATION_ENV_ID),
        (noma_gym.LINK_ADAPTATION_ENV_ID, "tight", noma_gym.ENV_ID),
    ],
)
def test_an_id_plays_only_its_own_task(env_id, scenario, right_id):
    with pytest.raises(InputError, match=f"played by {right_id}"):
        gymnasium.make(env_id, scenario=scenario)


@pytest.mark.parametrize("maker", [gymnasium.make, gymnasium.make_vec])
def test_a_loop_over_the_suite_runs_with_the_papers_id(maker):
    with pytest.warns(UserWarning, match="late-reports is a scenario of NomaLinkAdaptation-v0"):
        envs = {name: maker(noma_gym.ENV_ID, scenario=name, horizon=20) for name in noma_gym.SUITE}
    for env in envs.values():
        env.reset(seed=0)
        env.step(env.action_space.sample())
    right = maker(noma_gym.LINK_ADAPTATION_ENV_ID, horizon=20)
    np.testing.assert_equal(envs["late-reports"].reset(seed=1), right.reset(seed=1))
