"""`NomaVecEnv` against Stable-Baselines3's own `DummyVecEnv`, and under its wrappers."""

import itertools

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

pytest.importorskip("sb3_contrib")

from sb3_contrib.common.maskable.utils import get_action_masks, is_masking_supported
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor, load_results
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from noma_agents import make_agent, simulate, wrappers
from noma_agents.learned import NomaVecEnv
from noma_gym import InputError, Scenario
from playing import KINDS, make

WRAPPERS = {
    "subtract-best": wrappers.SubtractBest,
    "smooth-penalty": wrappers.SmoothPenalty,
    "hindsight-regret": wrappers.HindsightRegret,
    "rate-means": wrappers.RateMeans,
}
SHORT = Scenario(horizon=10)


def singles(n_envs, scenario, aids=(), **options):
    def make_one():
        env = Monitor(make(scenario, **options))
        for name in aids:
            env = WRAPPERS[name](env)
        return env

    return DummyVecEnv([make_one] * n_envs)


def assert_same_run(ours, theirs, seed, n_steps):
    """Random actions, whatever the masks say, so that quotas break too."""
    assert ours.observation_space == theirs.observation_space
    assert ours.action_space == theirs.action_space
    if seed is not None:
        assert ours.seed(seed) == theirs.seed(seed)
    np.testing.assert_array_equal(ours.reset(), theirs.reset(), strict=True)
    generator = np.random.default_rng(0)
    for _ in range(n_steps):
        np.testing.assert_equal(ours.unwrapped.reset_infos, theirs.unwrapped.reset_infos)
        np.testing.assert_array_equal(get_action_masks(ours), get_action_masks(theirs), strict=True)
        actions = generator.integers(ours.action_space.n, size=ours.num_envs)
        (*our_arrays, our_infos), (*their_arrays, their_infos) = (
            envs.step(actions) for envs in (ours, theirs)
        )
        for our, their in zip(our_arrays, their_arrays, strict=True):
            np.testing.assert_array_equal(our, their, strict=True)
        for our, their in zip(our_infos, their_infos, strict=True):
            if "episode" in their:  # Monitor rounds the return, and adds the time of day
                expected = {key: their["episode"][key] for key in "rl"}
                assert our.pop("episode") == pytest.approx(expected, abs=1e-6)
                del their["episode"]
            else:
                assert their.pop("TimeLimit.truncated") is False
            np.testing.assert_equal(our, their)


@pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)
def test_it_equals_single_envs_over_several_episodes_and_resets(fields):
    scenario = Scenario(horizon=10, **fields)
    ours, theirs = NomaVecEnv(3, scenario), singles(3, scenario)
    for seed, n_steps in ((40, 34), (None, 12), (7, 3)):
        assert_same_run(ours, theirs, seed, n_steps)


@pytest.mark.parametrize(
    "aids", [["subtract-best", "smooth-penalty"], ["hindsight-regret", "rate-means"]]
)
def test_aids_equal_the_wrappers_and_leave_the_reported_return_alone(aids):
    assert_same_run(NomaVecEnv(3, SHORT, aids=aids), singles(3, SHORT, aids), 5, 25)


def test_vec_normalize_sees_no_difference():
    assert_same_run(VecNormalize(NomaVecEnv(3, SHORT)), VecNormalize(singles(3, SHORT)), 5, 25)


def test_obeying_the_masks_meets_every_quota():
    envs = NomaVecEnv(8, "tight", horizon=50)
    assert is_masking_supported(envs)
    envs.seed(0), envs.reset()
    for _ in range(2):
        for _ in range(50):
            infos = envs.step(get_action_masks(envs).argmax(axis=1))[-1]
        assert min(info["shares"].min() for info in infos) >= 0.38


@pytest.mark.parametrize("seed", [5, None])
def test_twins_meet_the_same_channels_whatever_they_do(seed):
    envs = NomaVecEnv(12, horizon=32, stagger=True, twins=3)
    plain = NomaVecEnv(4, horizon=32, stagger=True)
    if seed:
        envs.seed(seed), plain.seed(seed)
    envs.reset(), plain.reset()
    rewards = []
    for _ in range(70):  # past two resets
        rewards.append(envs.step(np.arange(12))[1].reshape(4, 3))
        plain.step(np.zeros(4, int))
        snr_db = np.reshape(envs.get_attr("snr_db"), (4, 3, -1))
        assert (snr_db == snr_db[:, :1]).all() and len(np.unique(snr_db[:, 0, 0])) == 4
        assert (snr_db[:, 0] == plain.get_attr("snr_db")).all() == bool(seed)
    assert np.ptp(rewards, axis=2).any(axis=0).all()  # in any one slot, twins may tie at the cap


def test_stagger_truncates_first_episodes_only_and_spreads_the_copies():
    envs, plain = NomaVecEnv(32, horizon=32, stagger=True), NomaVecEnv(32, horizon=32)
    for each in (envs, plain):
        each.seed(0), each.reset()
    ends = [[] for _ in range(32)]
    for step in range(1, 65):
        *_, dones, infos = envs.step(np.zeros(32, int))
        uncut = plain.step(np.zeros(32, int))[0]
        for row in np.flatnonzero(dones):
            ends[row].append(step)
            assert infos[row]["TimeLimit.truncated"] == (step < 32)
            assert ("episode" in infos[row]) == (step >= 32)
            if step < 32:  # what SB3 bootstraps from
                np.testing.assert_array_equal(infos[row]["terminal_observation"], uncut[row])
    assert ends == [[first, first + 32] for first in range(2, 33, 2)] * 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["greedy", "tbs"])
@pytest.mark.parametrize("aids", [(), ["hindsight-regret"]])
def test_evaluate_policy_reports_the_true_returns(name, aids):
    envs = NomaVecEnv(4, horizon=50, aids=aids, step_info=False)
    agent = make_agent(name, envs)
    envs.seed(20)
    normalised = VecNormalize(envs, norm_obs=False)
    returns, lengths = evaluate_policy(agent, normalised, 4, return_episode_rewards=True)
    assert returns == pytest.approx([simulate(agent, 20 + i).value * 50 / 12 for i in range(4)])
    assert lengths == [50] * 4


def test_evaluate_policy_leaves_out_staggered_first_episodes():
    envs = NomaVecEnv(4, horizon=32, stagger=True)
    _, lengths = evaluate_policy(make_agent("tbs", envs), envs, 8, return_episode_rewards=True)
    assert lengths == [32] * 8


def test_vec_monitor_logs_the_same_returns(tmp_path):
    with pytest.warns(UserWarning, match="already wrapped"):
        monitored = VecMonitor(NomaVecEnv(2, SHORT), str(tmp_path))
    plain, returns = NomaVecEnv(2, SHORT), []
    for envs in (monitored, plain):
        envs.seed(0), envs.reset()
    for _ in range(20):
        monitored.step([0, 9])
        returns += [info["episode"]["r"] for info in plain.step([0, 9])[-1] if "episode" in info]
    monitored.close()
    assert sorted(load_results(tmp_path).r) == pytest.approx(sorted(returns), abs=1e-5)


@pytest.mark.parametrize("aids", [(), ["hindsight-regret", "rate-means"]])
def test_results_share_no_buffer_and_writing_to_them_changes_nothing(aids):
    envs, untouched = (NomaVecEnv(2, horizon=2, aids=aids) for _ in range(2))
    envs.seed(0), untouched.seed(0), untouched.reset()
    arrays = [envs.reset()]
    for _ in range(5):
        for array in arrays:
            array[:] = 0
        *results, infos = envs.step([0, 9])
        np.testing.assert_equal((*results, infos), untouched.step([0, 9]))
        assert infos[0] is not infos[1]
        in_infos = [value for info in infos for value in info.values() if np.ndim(value)]
        arrays += [*results, *in_infos, envs.action_masks()]
    assert not any(np.shares_memory(*pair) for pair in itertools.combinations(arrays, 2))


def test_step_info_can_be_left_out():
    envs = NomaVecEnv(1, horizon=2, step_info=False)
    envs.reset()
    assert envs.step([0])[-1] == [{}]
    assert set(envs.step([0])[-1][0]) == {"terminal_observation", "TimeLimit.truncated", "episode"}


@pytest.mark.parametrize("indices", [None, 1, -1, [2, 0], []])
def test_attributes_and_methods_of_chosen_copies(indices):
    scenario = Scenario(min_share=[0.5, 0.5], max_active=1, horizon=2)
    ours, theirs = NomaVecEnv(3, scenario), singles(3, scenario)
    for envs in (ours, theirs):
        envs.seed(0), envs.reset(), envs.step([0, 1, 1])

    def assert_same(ask):
        np.testing.assert_equal(list(ask(ours)), ask(theirs))

    names = [
        "performance",
        "snr_db",
        "virtual_users",
        "layout",
        "scenario",
        "action_space",
        "render_mode",
    ]
    for name in names:
        assert_same(lambda envs, name=name: envs.get_attr(name, indices))
        for method in ("get_wrapper_attr", "has_wrapper_attr"):
            call = (method, name)
            assert_same(lambda envs, call=call: envs.env_method(*call, indices=indices))
    assert_same(lambda envs: envs.env_method("has_wrapper_attr", "unknown", indices=indices))
    assert_same(lambda envs: envs.env_method("action_masks", indices=indices))
    assert_same(lambda envs: [masks() for masks in envs.get_attr("action_masks", indices)])
    assert_same(lambda envs: envs.env_is_wrapped(Monitor, indices))
    assert_same(lambda envs: envs.env_is_wrapped(gymnasium.wrappers.TimeLimit, indices))
    assert not ours.has_attr("something_else")


@pytest.mark.parametrize("kind", [NomaVecEnv, singles])
@pytest.mark.parametrize("indices", [7, 3, -4, [0, 3]])
def test_a_copy_that_does_not_exist_is_an_index_error(kind, indices):
    envs = kind(3, SHORT)
    envs.reset()
    for ask in (
        lambda: envs.get_attr("scenario", indices),
        lambda: envs.env_method("action_masks", indices=indices),
        lambda: envs.env_is_wrapped(Monitor, indices),
    ):
        with pytest.raises(IndexError):
            ask()


def test_a_method_of_all_copies_is_not_taken_for_that_of_one():
    with pytest.raises(AttributeError, match="reset"):
        NomaVecEnv(3).env_method("reset", indices=1)


@pytest.mark.parametrize("name", ["tight", "late-reports"])
def test_its_spec_makes_one_copy(name):
    ours = NomaVecEnv(2, name, horizon=10)
    theirs = singles(2, ours.scenario)
    assert [spec.id for spec in ours.get_attr("spec")] == [s.id for s in theirs.get_attr("spec")]
    ours.seed(4)
    np.testing.assert_array_equal(gymnasium.make(ours.spec).reset(seed=4)[0], ours.reset()[0])


@pytest.mark.parametrize("options", [{"minari_autoseed": False}, [{}, {"foreign": 1}], None])
def test_options_of_other_libraries_change_nothing(options):
    ours, theirs = NomaVecEnv(2, SHORT), singles(2, SHORT)
    ours.set_options(options), theirs.set_options(options)
    assert_same_run(ours, theirs, 0, 2)


def test_it_renders_the_copies_as_tiles():
    ours, theirs = (kind(2, SHORT, render_mode="rgb_array") for kind in (NomaVecEnv, singles))
    assert_same_run(ours, theirs, 0, 2)
    np.testing.assert_array_equal(ours.render(), theirs.render())
    np.testing.assert_array_equal(
        *(each.env_method("render", indices=1) for each in (ours, theirs))
    )
    assert ours.metadata["render_fps"] == theirs.metadata["render_fps"]


@pytest.mark.parametrize("actions", [[0, 15], [0], [0.0, 1.0]])
def test_bad_actions_move_no_copy(actions):
    envs, untouched = NomaVecEnv(2), NomaVecEnv(2)
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    for each in (envs, untouched):
        each.seed(0), each.reset()
    with pytest.raises(InputError, match="action"):
        envs.step(actions)
    np.testing.assert_equal(envs.step([1, 2]), untouched.step([1, 2]))


@pytest.mark.parametrize(
    ("use", "named"),
    [
        (lambda: NomaVecEnv(0), "n_envs"),
        (lambda: NomaVecEnv(2, aids=["subtract_best"]), "subtract-best"),
        (lambda: NomaVecEnv(2, stagger="no"), "stagger"),
        (lambda: NomaVecEnv(6, twins=4), "twins must divide n_envs"),
        (lambda: NomaVecEnv(6, twins=0), "twins"),
        (lambda: NomaVecEnv(2, render_mode="human"), "rgb_array"),
        (lambda: NomaVecEnv(2, autoreset_mode="Disabled"), "autoreset_mode"),
        (lambda: NomaVecEnv(2).set_options({"horizon": 5}), "options"),
        (lambda: NomaVecEnv(2).set_options([{}, {"horizon": 5}]), "options"),
        (lambda: NomaVecEnv(2).set_attr("horizon", 5), "frozen"),
        (lambda: setattr(NomaVecEnv(2), "scenario", SHORT), "keeps its scenario"),
    ],
)
def test_what_it_cannot_do_is_refused(use, named):
    with pytest.raises(InputError, match=named):
        use()
