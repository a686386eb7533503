"""The PettingZoo environment: its API, its seeds, and what a cell can know."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest

from noma_gym import InputError, parallel_env

pytest.importorskip("pettingzoo")
VIEW = ("snr", "last_level", "last_served", "shares", "lag", "lead")


def play(env, seed, actions):
    """Observations (slots + 1, cells, size), states and rewards."""
    seen, states, rewards = [env.reset(seed=seed)[0]], [env.state()], []
    for joint in actions:
        observations, reward, *_ = env.step(dict(zip(env.agents, joint, strict=True)))
        seen.append(observations)
        states.append(env.state())
        rewards.append(list(reward.values()))
    return np.array([list(each.values()) for each in seen]), np.array(states), np.array(rewards)


def random_actions(n_slots, n_cells=3, n_actions=46):
    return np.random.default_rng(0).integers(n_actions, size=(n_slots, n_cells))


@pytest.mark.filterwarnings("error::UserWarning")
def test_pettingzoo_accepts_it():
    from pettingzoo.test import parallel_api_test, parallel_seed_test

    parallel_api_test(parallel_env(horizon=30, fairness_window=10))
    parallel_seed_test(lambda: parallel_env(horizon=30))


def test_a_seed_gives_the_whole_episode_of_the_central_env_and_those_after_it():
    env, central = parallel_env(horizon=40), gymnasium.make("NomaMultiCell-v0", horizon=40)
    actions = random_actions(40)
    first = play(env, 5, actions)
    for seed in (5, None):
        _, states, rewards = play(env, seed, actions)
        start, steps = central.reset(seed=seed)[0], [central.step(each) for each in actions]
        np.testing.assert_array_equal(states, [start, *(each[0] for each in steps)])
        np.testing.assert_array_equal(rewards, [[each[1]] * 3 for each in steps])
        assert env.agents == []
    np.testing.assert_equal(play(pickle.loads(pickle.dumps(env)), 5, actions), first)
    assert not np.array_equal(play(env, 6, actions)[0], first[0])


@pytest.mark.parametrize(("delay", "step_db"), [(0, 1), (1, 0), (5, 3)])
def test_a_cell_sees_its_own_view_now_and_every_view_late_and_rounded(delay, step_db):
    env = parallel_env(horizon=20, backhaul_delay_slots=delay, backhaul_step_db=step_db)
    seen, states, _ = play(env, 0, random_actions(20))
    central = gymnasium.make("NomaMultiCell-v0", scenario=env.scenario).unwrapped.layout
    for name in VIEW:
        now = states[:, central[name]].reshape(21, 3, -1)
        sent = np.round(now * 128 / step_db) * step_db / 128 if name == "snr" and step_db else now
        late = np.concatenate([0 * sent[:delay], sent[: 21 - delay]])
        for cell in range(3):
            np.testing.assert_array_equal(seen[:, cell, env.layout[name]], now[:, cell])
            expected = np.roll(late, -cell, axis=1).reshape(21, -1)
            np.testing.assert_array_equal(seen[:, cell, env.layout[f"late_{name}"]], expected)
    assert all(each in env.observation_space("cell_0") for each in seen.reshape(63, -1))


@pytest.mark.parametrize("delay", [0, 1, 4])
@pytest.mark.parametrize("changed", ["actions", "channel"])
def test_nothing_of_the_others_arrives_before_the_delay(delay, changed):
    env, actions = parallel_env(horizon=30, backhaul_delay_slots=delay), random_actions(30)
    env.reset(seed=3)
    for joint in actions[:10]:
        env.step(dict(zip(env.agents, joint, strict=True)))
    other, other_actions = copy.deepcopy(env), actions.copy()
    # Either way, the others' views differ from slot 11 on.
    if changed == "actions":
        other_actions[10:, 1:] = (actions[10:, 1:] + 16) % 46
    else:
        other.episodes._block.snr[0, 11:, 1:] *= 10
    for slot in range(10, 11 + delay):
        (seen, *_, infos), (other_seen, *_, other_infos) = (
            each.step(dict(zip(each.agents, joint[slot], strict=True)))
            for each, joint in ((env, actions), (other, other_actions))
        )
        assert np.array_equal(seen["cell_0"], other_seen["cell_0"]) == (slot + 1 < 11 + delay)
        for name in ("shares", "action_mask"):
            np.testing.assert_array_equal(infos["cell_0"][name], other_infos["cell_0"][name])


def test_infos_have_the_same_numeric_keys_throughout_and_masks_that_meet_the_quotas():
    env = parallel_env("seven-cells", horizon=20, min_share=0.35)
    infos, cost = env.reset(seed=0)[1], 0
    while env.agents:
        assert infos["cell_6"].keys() == {"utility", "cost", "shares", "action_mask"}
        assert infos["cell_6"]["action_mask"].dtype == np.int8
        actions = {a: env.action_space(a).sample(infos[a]["action_mask"]) for a in env.agents}
        infos = env.step(actions)[-1]
        cost += infos["cell_0"]["cost"]
    assert cost == pytest.approx(0, abs=1e-9)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step({})


@pytest.mark.parametrize("actions", [{"cell_0": 1}, [1, 1, 1], dict.fromkeys(range(3), 1)])
def test_every_cell_needs_an_action(actions):
    env = parallel_env()
    env.reset(seed=0)
    with pytest.raises(InputError, match="cell_0, cell_1, cell_2"):
        env.step(actions)


def test_it_has_what_supersuit_reads_and_names_the_field_for_max_cycles():
    first, second = parallel_env(), parallel_env()
    first.reset(seed=1)
    second.np_random = copy.deepcopy(first.np_random)
    np.testing.assert_equal(first.reset()[0], second.reset()[0])
    with pytest.raises(InputError, match="horizon"):
        parallel_env(max_cycles=25)


def test_it_takes_only_networks():
    with pytest.raises(InputError, match="NomaMultiCell-v0"):
        parallel_env("default")
