"""The recipes of docs/clients.md that need the dependency group `clients`.

Pytest enters this folder only when it is named. A missing library is then a failure, not a skip.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import gymnasium
import minari
import moviepy
import numpy as np
import pytest
import torch
from skrl.envs.wrappers.torch import wrap_env
from torchrl.envs import GymWrapper

from noma_agents import make_agent, simulate
from noma_agents.wrappers import Constrained, MaskInInfo
from noma_gym.tasks import TASKS
from noma_train import Comparison, compare
from pages import CLIENTS, blocks
from sample_problems import PricedPower

torch.set_num_threads(1)


def test_the_zoo_trains_a_model_that_compare_scores(tmp_path):
    (settings,) = blocks(CLIENTS, "yaml")
    (commands,) = blocks(CLIENTS, "sh", "RL Baselines3 Zoo")
    (tmp_path / "noma.yml").write_text(re.sub(r"n_timesteps: \d+", "n_timesteps: 40000", settings))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | {"PATH": path, "OMP_NUM_THREADS": "1"}
    subprocess.run(["sh", "-ec", commands], cwd=tmp_path, env=variables, check=True)
    comparison = Comparison.load(tmp_path / "results/compare")
    assert comparison["zoo"]["score_low"] > comparison["greedy"]["score_high"]


def test_the_video_ends_on_the_last_frame(run):
    script = run(CLIENTS, "Videos")
    with moviepy.VideoFileClip("videos/rl-video-episode-0.mp4") as clip:
        frames = list(clip.iter_frames())
    last = script.env.render().astype(int)
    assert len(frames) == 31
    assert np.argmin([np.abs(frame[::4] - last[::4]).mean() for frame in frames]) == 30


def test_torchrl_learns_a_policy_that_compare_scores(run):
    comparison = run(CLIENTS, "TorchRL").comparison
    assert comparison["torchrl"]["score_low"] > comparison["random"]["score_high"]


def test_tianshou_learns_and_breaks_no_quota(run):
    comparison = run(CLIENTS, "Tianshou").comparison
    assert comparison["tianshou"]["quotas_met"] == 1
    assert comparison["tianshou"]["score_low"] > comparison["random"]["score_high"]


def test_a_minari_dataset_replays_in_the_env_that_it_recovers(run, monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    script = run(CLIENTS, "Minari")
    env = script.same_env
    assert env.unwrapped.scenario == script.scenario
    assert script.dataset.total_episodes == 3
    for seed, episode in enumerate(script.dataset):
        observations = [env.reset(seed=seed)[0], *(env.step(act)[0] for act in episode.actions)]
        np.testing.assert_array_equal(episode.observations, observations)
        value = episode.rewards.mean() * script.scenario.max_performance
        assert value == pytest.approx(simulate(script.agent, seed).value)
    assert script.env.reset(options={"minari_autoseed": False})[0] in env.observation_space


def test_a_minari_dataset_keeps_the_costs(monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    plain = gymnasium.make("NomaTemporalFair-v0", n_users=3, min_share=[0.2, 0.3, 0.4], horizon=50)
    scenario, greedy = plain.unwrapped.scenario, make_agent("greedy", plain)
    collector = minari.DataCollector(Constrained(plain), record_infos=True)
    for seed in range(3):
        observation, _ = collector.reset(seed=seed)
        for _ in range(scenario.horizon):
            observation, *_ = collector.step(greedy.predict(observation)[0].item())
    collector.create_dataset("noma/greedy-costs-v0", algorithm_name="greedy")

    dataset = minari.load_dataset("noma/greedy-costs-v0")
    truths = [simulate(greedy, seed) for seed in range(3)]
    for episode, true in zip(dataset, truths, strict=True):
        costs = episode.infos["cost"][1:]  # the first info is that of reset
        assert len(costs) == len(episode.rewards) and costs.min() == 0
        assert costs.sum() == pytest.approx(true.violation_slots)
        assert episode.rewards.mean() * scenario.max_performance == pytest.approx(true.utility)
    assert sum(true.violation_slots for true in truths) > 0
    assert isinstance(dataset.recover_environment(), Constrained)


def test_six_values_carry_the_violation(run):
    script = run(CLIENTS, "Constrained RL")
    assert 0 < sum(script.costs) == simulate(script.agent, 0).violation_slots


def test_rllibs_config_makes_the_env(run):
    scenario = run(CLIENTS, "RLlib").env.scenario
    assert (
        scenario
        == gymnasium.make(scenario.env_id, scenario="tight", horizon=200).unwrapped.scenario
    )


def test_skrl_learns_a_policy_that_compare_scores(run):
    script = run(CLIENTS, "skrl")
    space = script.env.action_space
    space.seed(0)
    chance = compare(
        {"chance": lambda env: lambda _: space.sample()},
        "late-reports",
        episodes=20,
        **script.FIELDS,
    )
    assert script.comparison["skrl"]["score_low"] > chance["chance"]["score_high"]


every_task = pytest.mark.parametrize(
    ("env_id", "fields"),
    [(task.env_id, {} if task.default_scenario else {"problem": PricedPower()}) for task in TASKS],
)


@every_task
def test_skrl_steps_the_single_and_the_vector_env(env_id, fields):
    for made in gymnasium.make(env_id, **fields), gymnasium.make_vec(env_id, 3, **fields):
        env = wrap_env(made)
        env.reset()
        actions = torch.as_tensor(made.action_space.sample()).reshape(env.num_envs, -1)
        assert env.step(actions)[0].shape == (env.num_envs, *env.observation_space.shape)


@every_task
@pytest.mark.parametrize("wrap", [lambda env: env, Constrained])
def test_torchrl_reads_the_info(env_id, fields, wrap):
    env = wrap(gymnasium.make(env_id, horizon=30, **fields))
    if not isinstance(env.action_space, gymnasium.spaces.Box):
        env = MaskInInfo(env, concatenate=True)
    steps = (
        GymWrapper(env, categorical_action_encoding=True)
        .auto_register_info_dict()
        .rollout(30)["next"]
    )
    scenario = env.unwrapped.scenario
    earned = steps["utility"].sum() - scenario.penalty * steps["cost"].sum() * (wrap != Constrained)
    assert steps["reward"].sum().item() * scenario.max_performance == pytest.approx(
        earned.item(), rel=1e-4, abs=1e-3
    )
