"""What every task in the table has. A new task passes this with no line added here."""

import copy
import dataclasses
import pickle
import re

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import noma_train
from noma_agents import agents_for, make_agent, simulate
from noma_agents.registry import CATALOGUES
from noma_gym import SCENARIOS, SUITE, InputError, Scenario, episode_optimum, episode_snr_db
from noma_gym.scenario import as_scenario
from noma_gym.tasks import TASKS, make_env, task_of
from pages import ROOT
from sample_problems import PricedPower

HORIZON = 60
FOLDERS = {task: type(task).__module__.split(".")[-2] for task in TASKS}


@pytest.fixture(params=TASKS, ids=FOLDERS.get)
def task(request):
    return request.param


def usual(task, **fields):
    """NomaProblem-v0 has no scenario until it is given a problem."""
    return as_scenario(task.default_scenario or Scenario(problem=PricedPower()), **fields)


@pytest.fixture
def scenario(task):
    return usual(task, horizon=HORIZON)


def random_actions(space, seed):
    space.seed(seed)
    return [space.sample() for _ in range(HORIZON)]


def test_the_tables_agree():
    assert list(CATALOGUES) == [task.env_id for task in TASKS]
    assert sum(len(task.scenarios) for task in TASKS) == len(SCENARIOS)
    assert SUITE.items() <= SCENARIOS.items()


def test_a_task_is_its_folders(task):
    name = FOLDERS[task]
    assert (ROOT / "agents/noma_agents" / name).is_dir()
    assert (ROOT / "tests" / name).is_dir()
    assert task.env_id in (ROOT / "docs" / f"{name.replace('_', '-')}.md").read_text()


def test_the_experiments_name_no_task():
    words = [word for task in TASKS for word in (task.env_id, *task.field_names, FOLDERS[task])]
    words = {"has_late_reports", "ENV_ID", *words} - {
        "deadlines",
        "traffic",
        "problem",
    }  # plain English
    pattern = re.compile(rf"\b({'|'.join(words)})\b")
    sources = (ROOT / "train").rglob("*.py")
    assert {str(x): found for x in sources if (found := pattern.findall(x.read_text()))} == {}


@pytest.mark.filterwarnings("error")
def test_its_id_plays_its_named_scenarios(task):
    given = {} if task.scenarios else {"problem": PricedPower()}
    assert gymnasium.make(task.env_id, **given).unwrapped.scenario == usual(task)
    for name in task.scenarios:
        assert task_of(Scenario(**SCENARIOS[name])) is task


def test_any_of_its_fields_selects_it_and_excludes_the_others(task, scenario):
    for name in task.field_names:
        own = {name: getattr(scenario, name)}
        if own[name] is None:
            continue
        assert task_of(Scenario(**own)) is task
        for other in (each for each in TASKS if each.field_names not in ((), task.field_names)):
            both = task, other  # min_rate is also the name of a setting of MultiCarrier
            is_setting = {FOLDERS[each] for each in both} == {"power_control", "sub_channels"}
            reason = "is a setting of the problem" if is_setting else "a scenario has one task"
            with pytest.raises(InputError, match=reason):
                usual(other, **own)


def test_its_scenario_survives_a_file_and_plain_data(scenario):
    scenario.save("scenario.toml")
    assert Scenario.load("scenario.toml") == scenario == pickle.loads(pickle.dumps(scenario))


@pytest.mark.filterwarnings("error")
def test_gymnasium_checker_is_silent(scenario):
    check_env(gymnasium.make(scenario.env_id, scenario=scenario).unwrapped, skip_render_check=True)


def test_the_reward_is_utility_less_the_penalty_and_stays_within_the_bound(scenario):
    env = gymnasium.make(scenario.env_id, scenario=scenario)
    env.reset(seed=3)
    n_users, total = task_of(scenario).count_users(scenario.to_dict()), 0
    np.testing.assert_array_equal(env.unwrapped.user_rates, np.zeros(n_users))
    for slot, action in enumerate(random_actions(env.action_space, 0), 1):
        observation, reward, terminated, truncated, info = env.step(action)
        value = info["utility"] - scenario.penalty * info["cost"]
        assert reward == pytest.approx(value / scenario.max_performance)
        assert observation in env.observation_space
        assert (terminated, truncated) == (slot == HORIZON, False)
        if task_of(scenario).utility_unit == "bps/Hz":
            assert env.unwrapped.user_rates.sum() == pytest.approx(info["utility"], rel=1e-5)
        total += value
    assert total / HORIZON < episode_optimum(scenario, 3).value


def test_the_channel_ignores_the_actions(scenario):
    def channel(action_seed):
        env = gymnasium.make(scenario.env_id, scenario=scenario).unwrapped
        env.reset(seed=5)
        known = []
        for action in random_actions(env.action_space, action_seed):
            known.append(env.snr_db)
            env.step(action)
        return known

    np.testing.assert_array_equal(channel(0), channel(1))
    assert len(episode_snr_db(scenario, 5)) == HORIZON


def test_a_key_offset_moves_all_of_an_episode(scenario):
    moved, plain = (make_env(scenario).episodes for _ in range(2))
    moved.key_offset = np.uint64(6)
    moved.reset(np.array([0]), [3])
    plain.reset(np.array([0]), [3 ^ 6])
    for action in random_actions(task_of(scenario).action_space(scenario), 0):
        results = [each.step(each.checked_actions(action)) for each in (moved, plain)]
        np.testing.assert_array_equal(*results)
        np.testing.assert_equal(moved.observe(), plain.observe())


def test_vector_and_sb3_envs_and_copies_play_the_single_envs_episodes(scenario):
    vec_env = pytest.importorskip("noma_agents.learned").NomaVecEnv(3, scenario)
    single = gymnasium.make(scenario.env_id, scenario=scenario)
    vector = gymnasium.make_vec(scenario.env_id, 3, scenario=scenario)
    vec_env.seed(10)
    first = single.reset(seed=12)[0]
    np.testing.assert_array_equal([vector.reset(seed=10)[0][2], vec_env.reset()[2]], [first] * 2)
    for slot, actions in enumerate(random_actions(vector.action_space, 0)[:-1]):
        if slot % 20 == 19:
            single = pickle.loads(pickle.dumps(copy.deepcopy(single)))
        observation, reward, *_ = single.step(actions[2])
        for env in (vector, vec_env):
            observations, rewards, *_ = env.step(actions)
            np.testing.assert_array_equal(observations[2], observation)
            assert rewards[2] == pytest.approx(reward)
        np.testing.assert_array_equal(vector.user_rates[2], single.unwrapped.user_rates)


@pytest.mark.parametrize("action", [None, "0", np.nan, [[0, 1], [2]], np.zeros(97)])
def test_a_bad_action_is_refused_and_costs_no_slot(scenario, action):
    env = gymnasium.make(scenario.env_id, scenario=scenario).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        env.step(action)
    assert env.episodes.slots == [0]


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_frames_change_and_last_to_the_end(scenario, mode):
    env = gymnasium.make(scenario.env_id, scenario=scenario, render_mode=mode)
    env.reset(seed=0)
    first = env.render()
    for action in random_actions(env.action_space, 0):
        env.step(action)
    assert not np.array_equal(env.render(), first)


def test_it_has_the_ordinary_baselines_and_a_better_scheduler(scenario):
    catalogue = CATALOGUES[scenario.env_id]
    plain = ["random", "greedy"]
    plain += ["round-robin", "proportional-fair"] * scenario.task.serves_sets  # which choose sets
    assert {*plain, *catalogue.baselines, catalogue.best_classical} <= set(agents_for(scenario))
    results = noma_train.compare([catalogue.best_classical, *plain], scenario, episodes=4)
    assert results.reference == catalogue.reference
    best = results[catalogue.best_classical]
    assert max(results[name]["score"] for name in plain) < best["score"] <= 1
    assert {metric.name for metric in task_of(scenario).metrics} <= best.keys()
    results.save("results")
    np.testing.assert_equal(noma_train.Comparison.load("results").rows, results.rows)


def test_the_log_the_stats_and_the_rewards_tell_of_one_episode(scenario):
    env = gymnasium.make(scenario.env_id, scenario=scenario)
    agent, (observation, _), rewards = make_agent("greedy", env), env.reset(seed=2), []
    for _ in range(HORIZON):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        rewards.append(reward)
    episode = simulate(make_agent("greedy", scenario), 2)
    assert episode.value == pytest.approx(np.mean(rewards) * scenario.max_performance)
    assert {each.name for each in task_of(scenario).metrics} <= dataclasses.asdict(episode).keys()
    log = noma_train.log_episode("greedy", scenario, seed=2)
    assert set(task_of(scenario).log_columns) <= set(log.columns)
    np.testing.assert_allclose(log.groupby("user").rate_bps_hz.mean(), episode.user_rates, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("own", [False, True], ids=["ppo", "its-learner"])
def test_a_learner_trains_and_its_run_is_scored(scenario, own):
    pytest.importorskip("sb3_contrib")
    learner = CATALOGUES[scenario.env_id].learner if own else "ppo"
    small = {"steps": 1, "n_envs": 8, "validations": 1, "validation_episodes": 2}
    run = noma_train.train(learner, scenario, out="run", progress=False, **small)
    assert run.finished
    given = {} if scenario.task.scenarios else {"problem": scenario.problem}  # no file holds it
    row = noma_train.compare({"run": "run"}, reference="greedy", episodes=2, **given)["run"]
    assert -np.inf < row["score"] <= 1
