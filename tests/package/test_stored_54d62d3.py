"""Commit 54d62d3's episodes, decisions and files: deadlines, power control and several cells."""

import json
import lzma
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import noma_train
from noma_agents import make_agent, simulate
from noma_gym import episode_optimum
from noma_train import Comparison, Run
from package.pins_54d62d3 import best_value, episode_digests, play_on, simulated
from package.surface import assert_holds

STORED = Path(__file__).parent / "stored/54d62d3"
PINS = json.loads((STORED / "pins.json").read_text())
# Each game is an env nine slots into seed 3, its agent and its observation.
OBJECTS = pickle.loads(lzma.decompress((STORED / "objects.pickle.xz").read_bytes()))
RUNS = sorted(path.parent.relative_to(STORED).as_posix() for path in STORED.rglob("run.json"))


def read(path):
    return json.loads((STORED / path).read_text())


def as_json(value):
    return json.loads(json.dumps(value, default=np.ndarray.tolist))


@pytest.mark.parametrize("name", PINS["episodes"])
def test_seeded_episodes_and_their_optima_are_the_released_ones(name):
    assert episode_digests(name) == PINS["episodes"][name]
    assert best_value(name) == pytest.approx(PINS["optima"][name], rel=1e-5)


@pytest.mark.parametrize("case", PINS["simulated"])
def test_schedulers_decide_as_released(case):
    agent, name = case.split(" on ")
    assert simulated(name, agent) == PINS["simulated"][case]


@pytest.mark.parametrize("name", OBJECTS["games"])
def test_a_pickled_env_and_its_agent_play_on_as_they_did(name):
    assert play_on(*pickle.loads(OBJECTS["games"][name]), 30) == OBJECTS["continued"][name]


@pytest.mark.parametrize("task", OBJECTS["results"])
def test_results_open_whole_from_their_folder_and_from_a_pickle(task):
    stored = read(f"{task}/results/results.json")
    comparison, episode, best = pickle.loads(OBJECTS["results"][task])
    for each in (comparison, Comparison.load(STORED / task / "results")):
        written = as_json(each.to_dict())
        for key in ("scenario", "optima", "records", "rows", "reference"):
            assert_holds(written[key], stored[key])
        assert stored["reference"] in str(each)
    scenario = Run.load(STORED / next(run for run in RUNS if run.startswith(task))).scenario
    assert episode.value == simulate(make_agent("greedy", scenario), 3).value
    assert best.value == pytest.approx(episode_optimum(scenario, 3).value, rel=1e-5)


@pytest.mark.parametrize("task", OBJECTS["results"])
def test_the_models_keep_their_scores(task):
    runs = [STORED / run for run in RUNS if run.startswith(task)]
    comparison = noma_train.compare(runs, episodes=3, progress=False)
    for row in read(f"{task}/results/results.json")["rows"]:
        assert comparison[row["agent"]]["score"] == pytest.approx(row["score"], abs=1e-4)


@pytest.mark.parametrize("name", RUNS)
def test_the_runs_can_be_trained_further(name, tmp_path):
    shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
    record = read(f"{name}/run.json")
    assert_holds(Run.load(tmp_path).to_dict(), record)
    run = noma_train.resume(tmp_path, steps=record["curve"][-1]["steps"] + 8, progress=False)
    assert run.curve[:-1] == record["curve"]
    assert run.finished


def test_the_benchmark_reuses_every_job_and_keeps_its_entry(tmp_path):
    shutil.copytree(STORED / "benchmark", tmp_path, dirs_exist_ok=True)
    quick = {"scenarios": ["default", "xr", "three-cells"], "episodes": 2, "workers": 1}
    result = noma_train.benchmark("proportional-fair", out=tmp_path, progress=False, **quick)
    assert result.sweep.n_skipped == len(list(STORED.rglob("job.json")))
    assert list(tmp_path.glob("entries/*.json")) == [tmp_path / "entries/proportional-fair.json"]
    stored = read("benchmark/entries/proportional-fair.json")
    assert_holds(json.loads(result.path.read_text())["results"], stored["results"])
    pickled = pickle.loads(OBJECTS["benchmark"])
    assert pickled.score == result.score == stored["score"][0]
    assert "proportional-fair" in str(pickled)
