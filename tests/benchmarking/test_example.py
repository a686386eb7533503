"""The PPO in examples/, which enters the benchmark with no help from SB3."""

import runpy

import pytest

import noma_train
from pages import ROOT

pytestmark = pytest.mark.slow
SCRIPT = ROOT / "examples/ppo_from_scratch.py"


@pytest.fixture
def train():
    pytest.importorskip("torch")
    assert "stable_baselines3" not in SCRIPT.read_text(encoding="utf-8")
    return runpy.run_path(str(SCRIPT))["train"]


def test_it_plays_every_task_and_spends_exactly_its_budget(train, tmp_path):
    result = noma_train.benchmark(
        train, out=tmp_path, steps=5000, seeds=1, episodes=1, progress=False
    )
    assert (result.errors, result.track) == ({}, "RL")
    assert [each.slots for each in result.entry.results.values()] == [5000] * 6


def test_it_learns(train, tmp_path):
    options = {"horizon": 100, "steps": 100_000, "seeds": 1, "episodes": 20, "progress": False}
    rows = noma_train.sweep(train, out=tmp_path, reference="random", **options).rows
    assert rows[0]["difference_low"] > 0.1


def test_the_benchmark_page(run):
    result = run("docs/benchmark.md").result
    assert (result.track, result.official, result.errors) == ("RL", False, {})
    assert result.entry.results["default"].slots == 5000
