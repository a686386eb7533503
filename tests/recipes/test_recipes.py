"""The recipes of docs/clients.md that need the dependency group `clients`.

Pytest enters this folder only when it is named. A missing library is then a failure, not a skip.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import moviepy
import numpy as np
import pytest
import torch

from noma_agents import simulate
from noma_train import Comparison
from pages import CLIENTS, blocks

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
