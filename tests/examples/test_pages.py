"""The code in the README and the manual, run as a reader would paste it."""

import os
import re
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

from noma_gym.scenario.suite import as_scenario
from noma_train import Comparison

ROOT = Path(__file__).parents[2]
CLIENTS = "docs/clients.md"


def blocks(page, language, section=None):
    """Each block's code, with blank lines in front so that a traceback names the page's line."""
    text, heading, found = (ROOT / page).read_text(encoding="utf-8"), None, []
    for match in re.finditer(r"^## ([^\n]*)|^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        heading = match[1] or heading
        if match[2] == language and section in (None, heading):
            found.append("\n" * text.count("\n", 0, match.start(3)) + match[3])
    assert found, f"{page} has no such {language}"
    return found


@pytest.fixture
def run(monkeypatch):
    """Runs a page's Python, or one section's, as one script. Returns its variables."""

    def run_blocks(page, section=None):
        script = types.ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", script)
        for code in blocks(page, "python", section):
            if re.search(r"stable_baselines3|sb3_contrib|\.learned|train\(|demo\(", code):
                pytest.importorskip("sb3_contrib")
                pytest.importorskip("torch").set_num_threads(1)
            exec(compile(code, str(ROOT / page), "exec"), vars(script))
        return script

    return run_blocks


@pytest.mark.slow
def test_the_readme_scores_each_of_its_agents(run, capsys):
    script = run("README.md")
    printed = capsys.readouterr().out
    for name in script.agents:
        assert re.search(rf"^{name} +0\.\d+ \[", printed, re.MULTILINE)


@pytest.mark.slow
def test_the_environment_page(run):
    script = run("docs/environment.md")
    assert 0.5 * script.best.value < script.value < script.best.value


def test_the_scenarios_page(run):
    script = run("docs/scenarios.md")
    assert script.shorter == script.scenario.replace(horizon=200)


@pytest.mark.slow
def test_the_schedulers_page(run):
    script = run("docs/schedulers.md")
    assert (script.info["shares"] >= 0.2).all()
    assert script.episode.worst_share_violation < 0.02


@pytest.mark.slow
def test_the_training_page(run):
    script = run("docs/training.md")
    assert script.run.finished
    assert script.agent.thresholds.shape == (10,)


def test_the_traces_page(run):
    for user in range(3):
        reports = np.random.default_rng(user).integers(1, 16, 5000)
        np.savetxt(f"ue{user}.csv", reports, fmt="%d", header="dl_cqi", comments="")
    script = run("docs/traces.md")
    assert script.trace.snr_db.shape == (5000, 3)
    assert script.env.unwrapped.scenario.n_users == 3


@pytest.mark.slow
def test_the_zoo_trains_a_model_that_compare_scores(tmp_path):
    pytest.importorskip("rl_zoo3")
    (settings,), (commands,) = blocks(CLIENTS, "yaml"), blocks(CLIENTS, "sh")
    (tmp_path / "noma.yml").write_text(re.sub(r"n_timesteps: \d+", "n_timesteps: 40000", settings))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | {"PATH": path, "OMP_NUM_THREADS": "1"}
    subprocess.run(["sh", "-ec", commands], cwd=tmp_path, env=variables, check=True)
    comparison = Comparison.load(tmp_path / "results/compare")
    assert comparison["zoo"]["score_low"] > comparison["greedy"]["score_high"]


@pytest.mark.slow
def test_maskable_ppo_learns_across_processes_and_breaks_no_quota(run):
    script = run(CLIENTS, "MaskablePPO over SubprocVecEnv")
    shares_in_training = np.array([episode["shares"] for episode in script.model.ep_info_buffer])
    assert len(shares_in_training) == 100
    assert (shares_in_training >= as_scenario("20-slots").min_share).all()
    assert script.comparison["masked"]["quotas_met"] == 1
    assert script.comparison["masked"]["score_low"] > script.comparison["random"]["score_high"]


@pytest.mark.slow
def test_the_three_vector_envs_give_the_same_returns(run):
    native, *others = run(CLIENTS, "Gymnasium's vector environments and wrappers").returns.values()
    assert (native > 0).all()
    np.testing.assert_array_equal(others, [native, native])


@pytest.mark.slow
def test_the_video_ends_on_the_last_frame(run):
    moviepy = pytest.importorskip("moviepy")
    script = run(CLIENTS, "Videos")
    with moviepy.VideoFileClip("videos/rl-video-episode-0.mp4") as clip:
        frames = list(clip.iter_frames())
    last = script.env.render().astype(int)
    assert len(frames) == 31
    assert np.argmin([np.abs(frame[::4] - last[::4]).mean() for frame in frames]) == 30
