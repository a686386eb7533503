"""The Python in the README and the manual, run as a reader would paste it."""

import re
import sys
import types
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a page's blocks, or one section's, as one script. Returns its variables."""
    monkeypatch.chdir(tmp_path)

    def run_blocks(page, section=None):
        script = types.ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", script)
        blocks = [code for heading, code in python_blocks(page) if section in (None, heading)]
        assert blocks, f"{page} has no such Python"
        for code in blocks:
            if re.search(r"stable_baselines3|sb3_contrib|\.learned|train\(|demo\(", code):
                pytest.importorskip("sb3_contrib")
                pytest.importorskip("torch").set_num_threads(1)
            exec(compile(code, str(ROOT / page), "exec"), vars(script))
        return script

    return run_blocks


def python_blocks(page):
    """(section, code), with blank lines in front so that a traceback names the page's line."""
    text, section = (ROOT / page).read_text(encoding="utf-8"), None
    for found in re.finditer(r"^## ([^\n]*)|^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        section = found[1] or section
        if found[2] == "python":
            yield section, "\n" * text.count("\n", 0, found.start(3)) + found[3]


@pytest.mark.slow
def test_the_readme(run):
    run("README.md")


@pytest.mark.slow
def test_the_environment_page(run):
    script = run("docs/environment.md")
    assert 0.5 * script.best.value < script.value < script.best.value


MASKABLE, VECTOR, VIDEOS = CLIENT_SECTIONS = [
    "MaskablePPO over SubprocVecEnv",
    "Gymnasium's vector environments and wrappers",
    "Videos",
]


def test_every_client_recipe_is_run_below():
    assert [section for section, _ in python_blocks("docs/clients.md")] == CLIENT_SECTIONS


@pytest.mark.slow
def test_maskable_ppo_learns_across_processes_and_breaks_no_quota(run):
    script = run("docs/clients.md", MASKABLE)
    assert script.comparison["masked"]["quotas_met"] == 1
    assert script.comparison["masked"]["score_low"] > script.comparison["random"]["score_high"]
    assert not script.model.rollout_buffer.action_masks.all()


@pytest.mark.slow
def test_the_three_vector_envs_give_the_same_returns(run):
    native, *others = run("docs/clients.md", VECTOR).returns.values()
    assert (native > 0).all()
    np.testing.assert_array_equal(others, [native, native])


@pytest.mark.slow
def test_the_video_ends_on_the_last_frame(run):
    moviepy = pytest.importorskip("moviepy")
    script = run("docs/clients.md", VIDEOS)
    with moviepy.VideoFileClip("videos/rl-video-episode-0.mp4") as clip:
        frames = list(clip.iter_frames())
    last = script.env.render().astype(int)
    assert len(frames) == 31
    assert np.argmin([np.abs(frame[::4] - last[::4]).mean() for frame in frames]) == 30
