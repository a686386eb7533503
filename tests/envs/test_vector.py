import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import noma_gym
from noma_gym import InputError
from noma_gym.channel import sources
from playing import BOTH_TASKS as KINDS
from playing import known_channel, make, make_vec, with_margins

every_mode = pytest.mark.parametrize("mode", AutoresetMode, ids=lambda mode: mode.name)


def defined(info):
    """Gymnasium defines an entry only for the copies that its `_name` mask marks."""
    return [
        value[info[f"_{name}"]] if f"_{name}" in info and name != "final_info" else value
        for name, value in sorted(info.items())
    ]


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        assert_same(defined(ours), defined(theirs))
    elif isinstance(theirs, np.ndarray) and theirs.dtype != object:
        np.testing.assert_array_equal(ours, theirs, strict=True)
    else:
        for our, their in zip(ours, theirs, strict=True):
            assert_same(our, their)


@every_mode
@pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)
def test_copy_i_is_the_single_env_with_seed_s_plus_i(fields, mode, monkeypatch):
    scenario = noma_gym.Scenario(horizon=10, **fields)
    singles = SyncVectorEnv([lambda: make(scenario)] * 3, autoreset_mode=mode)
    # Blocks of three slots, so that copies draw theirs at different times.
    monkeypatch.setattr(sources, "_MAX_BLOCK_SLOTS", 3)
    native = make_vec(3, scenario, autoreset_mode=mode)
    assert native.metadata["autoreset_mode"] is mode
    assert native.observation_space == singles.observation_space
    assert native.action_space == singles.action_space

    def reset(mask):
        assert_same(*(env.reset(options={"reset_mask": mask}) for env in (native, singles)))

    assert_same(native.reset(seed=40), singles.reset(seed=[40, 41, 42]))
    generator = np.random.default_rng(0)
    for step in range(26):
        masks = native.action_masks()
        assert_same(masks, np.array(singles.call("action_masks")))
        assert_same(known_channel(native), np.array(list(map(known_channel, singles.envs))))
        masks = masks[:, : len(scenario.virtual_users)]
        actions = with_margins(native, (generator.random(masks.shape) * masks).argmax(axis=1))
        result = native.step(actions)
        assert_same(result, singles.step(actions))
        if step == 3:
            reset(np.array([False, True, False]))
        if mode is AutoresetMode.DISABLED and result[2].any():
            reset(result[2])


def test_a_copy_of_a_large_batch_is_the_single_env():
    native, single = make_vec(1024, horizon=60), make(horizon=60)
    assert_same(native.reset(seed=0)[0][1000], single.reset(seed=1000)[0])
    for _ in range(60):
        assert_same(native.step(np.full(1024, 7))[0][1000], single.step(7)[0])


def test_the_default_is_native_with_next_step_autoreset():
    envs = make_vec(2)
    assert type(envs).__name__ == "NomaVectorEnv"
    make_vec(2, autoreset_mode="SameStep")
    assert envs.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP


def test_some_copies_can_be_seeded_again():
    native, singles = make_vec(3), SyncVectorEnv([make] * 3)
    for seed, mask in (([5, 9, 2], [1, 1, 1]), ([None, 4, 8], [1, 1, 0]), (None, [1, 1, 1])):
        mask = np.array(mask, bool)
        assert_same(*(e.reset(seed=seed, options={"reset_mask": mask}) for e in (native, singles)))


def test_sync_vector_env_keeps_a_fractional_cost():
    envs = SyncVectorEnv([lambda: make(min_share=[0.7, 0], horizon=10)] * 2)
    envs.reset(seed=0)
    assert envs.step([0, 1])[-1]["cost"] == pytest.approx([0, 0.7])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_identically(clone):
    envs = make_vec(2, horizon=5, **KINDS["doppler"])
    envs.reset(seed=0), envs.step([0, 1])
    twin = clone(envs)
    for _ in range(12):
        assert_same(twin.step([2, 3]), envs.step([2, 3]))


def test_episode_statistics_add_up_the_rewards():
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(make_vec(2, horizon=5))
    envs.reset(seed=0)
    for n_steps in (5, 6):
        steps = [envs.step(np.array([0, 9])) for _ in range(n_steps)]
        episode = steps[-1][-1]["episode"]
        np.testing.assert_allclose(episode["r"], sum(reward for _, reward, *_ in steps))
        assert episode["l"].tolist() == [5, 5]


@pytest.mark.parametrize("actions", [[0, 15], [0, -1], [0], [0, 1, 2], [0.0, 1.0], None])
def test_bad_actions_move_no_copy(actions):
    envs, untouched = make_vec(2), make_vec(2)
    envs.reset(seed=0), untouched.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        envs.step(actions)
    assert_same(envs.step([1, 2]), untouched.step([1, 2]))


@pytest.mark.parametrize(
    ("use", "named"),
    [
        (lambda: make_vec(0), "num_envs"),
        (lambda: make_vec(10**12), "num_envs"),
        (lambda: make_vec(2, autoreset_mode="later"), "autoreset_mode"),
        (lambda: make_vec(2, render_mode="human"), "render_mode"),
        (lambda: make_vec(2).reset(seed=[1]), "seeds"),
        (lambda: make_vec(2).reset(seed=-1), "seed"),
        (lambda: make_vec(2).reset(options={"reset_mask": [0, 1]}), "reset_mask"),
        (lambda: make_vec(2).reset(options={"mask": [True, True]}), "reset_mask"),
    ],
)
def test_bad_arguments_are_named(use, named):
    with pytest.raises(InputError, match=named):
        use()


def test_without_autoreset_an_ended_copy_cannot_step():
    envs = make_vec(2, horizon=1, autoreset_mode=AutoresetMode.DISABLED)
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    envs.reset(seed=0), envs.step([0, 0])
    with pytest.raises(ResetNeeded, match="reset_mask"):
        envs.step([0, 0])


@every_mode
@pytest.mark.parametrize("scenario", ["default", "late-reports"])
@pytest.mark.parametrize("limit", [4, 6, 9])
def test_max_episode_steps_truncates_as_time_limit_does(mode, scenario, limit):
    options = {"horizon": 6, "max_episode_steps": limit}
    singles = SyncVectorEnv([lambda: make(scenario, **options)] * 2, autoreset_mode=mode)
    native = make_vec(2, scenario, autoreset_mode=mode, **options)
    assert_same(native.reset(seed=3), singles.reset(seed=3))
    actions = with_margins(native, np.array([1, 7]))
    for _ in range(15):
        result = native.step(actions)
        assert_same(result, singles.step(actions))
        if mode is AutoresetMode.DISABLED and (result[2] | result[3]).any():
            assert_same(native.reset(), singles.reset())


def test_an_assigned_generator_decides_the_episodes():
    def first_observations(seed):
        envs = make_vec(2)
        envs.reset()
        envs.np_random = np.random.default_rng(seed)
        return envs.reset()[0]

    assert_same(first_observations(1), first_observations(1))
    assert len(np.unique(np.vstack([first_observations(1), first_observations(2)]), axis=0)) == 4
