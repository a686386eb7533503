"""Files as earlier releases wrote them. Add folders under `stored`; never write these again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import noma_train
from noma_gym import Scenario
from noma_train import Comparison, Run

STORED = Path(__file__).parent / "stored/format-1"
RESULTS = json.loads((STORED / "results.json").read_text())


def test_the_scenario_file_opens_whole():
    scenario = Scenario.load(STORED / "scenario.toml", trace_part="eval")
    assert scenario.to_dict().items() >= RESULTS["scenario"].items()
    snr_db = np.loadtxt(STORED / "snr.csv", delimiter=",", skiprows=1)[:, 1:]
    np.testing.assert_array_equal(scenario.trace.snr_db, snr_db)


def test_the_results_open_whole(tmp_path):
    comparison = Comparison.load(STORED)
    for row, stored in zip(comparison.rows, RESULTS["rows"], strict=True):
        for name in stored.keys() - {"quotas_met_low", "quotas_met_high"}:  # which were too narrow
            assert row[name] == pytest.approx(stored[name]), name
    comparison.save(tmp_path)
    added = {"central": False, "training_slots": None}
    expected = {name: [x | added for x in group] for name, group in RESULTS["records"].items()}
    assert json.loads((tmp_path / "results.json").read_text())["records"] == expected


@pytest.mark.parametrize("model", ["best", "last"])
def test_the_runs_play_the_stored_episodes_as_they_did(model):
    runs = [STORED / "mlp", STORED / "threshold"]
    comparison = noma_train.compare(runs, episodes=4, model=model, progress=False)
    assert comparison.optima == pytest.approx(RESULTS["optima"])
    for stored in RESULTS["rows"]:
        assert comparison[stored["agent"]]["score"] == pytest.approx(stored["score"])


@pytest.mark.parametrize("name", ["mlp", "threshold"])
def test_the_runs_can_be_trained_further(name, tmp_path):
    shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
    record = json.loads((tmp_path / "run.json").read_text())
    assert Run.load(tmp_path).to_dict() == record
    record["settings"]["steps"] += 512
    (tmp_path / "run.json").write_text(json.dumps(record))
    run = noma_train.resume(tmp_path, progress=False)
    assert run.curve[:-1] == record["curve"]
    assert run.finished
