"""What other libraries take for granted of an env, on every task."""

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import load_env_creator

from noma_agents.wrappers import MaskInInfo
from noma_gym import InputError
from noma_gym.tasks import TASKS
from playing import make
from sample_problems import PricedPower

every_task = pytest.mark.parametrize(
    ("env_id", "needed"),
    [(x.env_id, {} if x.default_scenario else {"problem": PricedPower()}) for x in TASKS],
    ids=[task.env_id for task in TASKS],
)


@every_task
def test_a_direct_base_is_gymnasiums(env_id, needed):
    assert gymnasium.Env in type(gymnasium.make(env_id, **needed).unwrapped).__bases__
    assert gymnasium.vector.VectorEnv in type(gymnasium.make_vec(env_id, 2, **needed)).__bases__


@every_task
def test_every_value_in_info_has_a_dtype(env_id, needed):
    env = gymnasium.make(env_id, **needed)
    first, (_, reward, *_, later) = env.reset(seed=0)[1], env.step(env.action_space.sample())
    assert {key: x.dtype for key, x in first.items()} == {key: x.dtype for key, x in later.items()}
    assert type(reward) is float and isinstance(later["cost"], float)


@every_task
def test_the_class_takes_its_keywords_as_one_dict(env_id, needed):
    kind = load_env_creator(gymnasium.spec(env_id).entry_point)
    usual = gymnasium.make(env_id, **needed).unwrapped.scenario
    for config in ({}, {"horizon": 40, "render_mode": "ansi"}, {"scenario": usual, "horizon": 40}):
        config |= needed
        given, expected = dict(config), gymnasium.make(env_id, **config).unwrapped
        env = kind(given)
        assert (env.scenario, env.render_mode) == (expected.scenario, expected.render_mode)
        assert given == config
    with pytest.raises(InputError, match="did you mean 'horizon'"):
        kind({"horizn": 40, **needed})


@every_task
def test_the_native_copies_answer_as_separate_ones_do(env_id, needed):
    native, separate = both = [
        gymnasium.make_vec(env_id, 2, mode, render_mode="ansi", horizon=40, **needed)
        for mode in ("vector_entry_point", "sync")
    ]
    actions = native.action_space.sample()
    for envs in both:
        envs.reset(seed=0), envs.step(actions), envs.set_attr("tag", ["a", "b"])
    names = "action_masks render snr_db user_rates scenario virtual_users action_space tag"
    if env_id == "NomaMultiCarrier-v0":  # continuous actions have no masks
        names = names.removeprefix("action_masks")
    for name in names.split():
        np.testing.assert_equal(native.get_attr(name), separate.call(name))
    assert gymnasium.make_vec(env_id, 2, **needed).call("render") == (None, None)


def test_what_the_copies_share_cannot_be_done_to_one():
    envs = gymnasium.make_vec(TASKS[0].env_id, 2)
    for name in ("penalty", "scenario", "performance"):
        with pytest.raises(InputError, match=f"cannot set {name}"):
            envs.set_attr(name, 1)
    with pytest.raises(InputError, match="one for each of 2"):
        envs.set_attr("tag", [1, 2, 3])
    with pytest.raises(AttributeError, match="call it on the vector env"):
        envs.call("reset")


def test_the_masks_of_several_parts_come_as_one_array_if_asked():
    joined, parted = (MaskInInfo(make("late-reports", horizon=5), x) for x in (True, False))
    joined.reset(seed=0), parted.reset(seed=0)
    masks, parts = (env.step([0, 9, 9])[4]["action_mask"] for env in (joined, parted))
    np.testing.assert_array_equal(masks, np.concatenate(parts), strict=True)
