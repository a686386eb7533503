"""Files as commit f26ba97 wrote them: runs on late reports, results, a sweep and pickles."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import noma_train
from noma_agents import make_agent, simulate
from noma_gym import Scenario, episode_performance, optimum
from noma_train import Comparison, Run
from package.pins_f26ba97 import play_on
from package.surface import assert_holds
from playing import make

STORED = Path(__file__).parent / "stored/f26ba97"
RUNS = ["forecast", "dqn", "mlp"]
# Each game is an env nine slots into seed 3, its agent and its observation.
OBJECTS = pickle.loads(gzip.decompress((STORED / "objects.pickle.gz").read_bytes()))


def read(path):
    return json.loads((STORED / path).read_text())


@pytest.mark.parametrize("name", ["late", "power"])
def test_the_scenario_files_open_whole(name):
    stored = read(f"sweep/{name}/results.json")["scenario"]
    assert Scenario.load(STORED / f"{name}.toml").to_dict() == stored


@pytest.mark.parametrize("folder", ["results", "sweep/late", "sweep/power"])
def test_the_results_open_whole(folder):
    comparison, stored = Comparison.load(STORED / folder), read(f"{folder}/results.json")
    written = json.loads(json.dumps(comparison.to_dict(), default=np.ndarray.tolist))
    for key in ("scenario", "optima", "records", "rows", "reference", "versions"):
        assert_holds(written[key], stored[key])


def test_the_best_models_keep_their_scores():
    agents = [*(STORED / name for name in RUNS), "tbs(margin_db=4)"]
    comparison = noma_train.compare(agents, episodes=4, progress=False)
    stored = read("results/results.json")
    assert comparison.optima == pytest.approx(stored["optima"])
    for row in stored["rows"]:
        assert_holds(comparison[row["agent"]], row)


def test_the_last_models_keep_their_scores():
    runs = [STORED / name for name in RUNS]
    comparison = noma_train.compare(runs, episodes=4, model="last", progress=False)
    assert_holds({row["agent"]: row["score"] for row in comparison.rows}, read("last.json"))


@pytest.mark.parametrize("name", RUNS)
def test_the_runs_can_be_trained_further(name, tmp_path):
    shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
    record = read(f"{name}/run.json")
    assert_holds(Run.load(tmp_path).to_dict(), record)
    run = noma_train.resume(tmp_path, steps=record["settings"]["steps"] + 512, progress=False)
    assert run.curve[:-1] == record["curve"]
    assert run.finished


def test_the_sweep_reuses_every_job(tmp_path):
    shutil.copytree(STORED / "sweep", tmp_path, dirs_exist_ok=True)
    sweep = noma_train.sweep(
        ["pretrained", "tbs-olla(margin_db=4)", "tiny=ppo(net_arch=[4])"],
        {name: STORED / f"{name}.toml" for name in ("late", "power")},
        out=tmp_path,
        seeds=1,
        steps=1024,
        n_envs=8,
        validations=1,
        validation_episodes=2,
        workers=1,
        progress=False,
    )
    assert (sweep.n_skipped, sweep.failures) == (len(list(STORED.rglob("job.json"))), {})
    rewritten = json.loads((tmp_path / "sweep.json").read_text())
    assert_holds(rewritten["rows"], read("sweep/sweep.json")["rows"])


@pytest.mark.parametrize("name", OBJECTS["games"])
def test_a_pickled_env_and_its_agent_play_on_as_they_did(name):
    assert play_on(*pickle.loads(OBJECTS["games"][name]), 30) == OBJECTS["continued"][name]


def test_pickled_results_open_whole():
    stored = pickle.loads(OBJECTS["results"])
    scenario = stored["scenario"]
    assert scenario == Scenario.load(STORED / "late.toml", horizon=24, fairness_window=12).replace(
        rician_k_db=None
    )
    layout = make(scenario).unwrapped.layout
    assert (stored["layout"], stored["layout"].needed_snr) == (layout, layout["needed_snr"])
    episode = simulate(make_agent("tbs-olla", scenario), 3)
    for name in ("value", "shares", "user_rates", "longest_wait_slots", "block_error_rate"):
        assert getattr(stored["episode"], name) == pytest.approx(getattr(episode, name))
    best = optimum(episode_performance(scenario, 3), scenario)
    assert stored["optimum"].value == pytest.approx(best.value)


def test_pickled_tables_open_whole():
    stored = pickle.loads((STORED / "tables.pickle").read_bytes())
    scores = {row["agent"]: row["score"] for row in stored["comparison"].rows}
    assert scores == pytest.approx(read("last.json"))
    assert "8.4%" in str(stored["comparison"])  # the forecast policy's block errors
    rows = json.loads(json.dumps(stored["sweep"].rows, default=np.ndarray.tolist))
    assert_holds(rows, read("sweep/sweep.json")["rows"])
    assert_holds(stored["run"].to_dict(), read("dqn/run.json"))
