import json
import signal
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

from noma_agents import make_agent, simulate
from noma_gym import Scenario
from noma_train import Comparison, Run
from noma_train.cli.app import app

SMALL = ["--n-users", "3", "--horizon", "50"]
TRAIN = ["train", *SMALL, "--n-envs", "8", "--validation-episodes", "2"]


def invoke(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_run_reports_the_episode_of_its_seed():
    result = invoke("run", "tbs", *SMALL, "--seed", "4", "--set", "gain=2", "--json")
    episode = simulate(make_agent("tbs", Scenario(n_users=3, horizon=50), gain=2), 4)
    printed = json.loads(result.stdout)
    assert printed["utility"] == episode.utility
    assert printed["throughput_mbit_s"] == pytest.approx(10 * episode.utility)
    assert 0.9 < printed["score"] <= 1


def test_train_prints_the_run_that_it_stores():
    result = invoke(*TRAIN, "a2c", "--steps", "1e3", "--aids", "none", "--json")
    printed, run = json.loads(result.stdout), Run.load("runs/a2c-seed0")
    assert (printed["curve"], run.settings.aids) == (run.curve, [])
    assert "100%" in result.stderr


def test_demo_scores_its_ppo_beside_the_baselines_and_keeps_earlier_results(tmp_path):
    (tmp_path / "results/demo").mkdir(parents=True)
    result = invoke("demo", *SMALL, "--steps", "100", "--episodes", "3")
    stored = Comparison.load("results/demo-2")
    assert result.stdout.strip() == str(stored)
    assert list(stored.records)[:2] == ["tbs", "ppo"]
    assert (tmp_path / "results/demo-2/comparison.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "tsb"], "tbs"),
        (["run", "--min-share", "0.5"], "minimum shares sum to 2.5"),
        (["run", "--scenario", "absent.toml"], "absent.toml"),
        (["run", "--set", "gain"], "NAME=VALUE"),
        (["run", "runs/ppo"], "no run folder or .zip model at runs/ppo"),
        (["train", "--steps", "many"], "steps"),
        (["train", "--resume", "absent"], "not a run folder"),
        (["train", "--resume", "absent", "--seed", "5"], "drop the other options"),
        (["train", "--out", "file/run"], "cannot write"),
        (["demo", "--out", "file/demo"], "cannot write"),
        (["demo", "--episodes", "0"], "episodes"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, tmp_path):
    (tmp_path / "file").touch()
    result = invoke(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr.splitlines()[-1]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_training_resumes_after_a_signal(stop, tmp_path):
    command = [sys.executable, "-m", "noma_train", *TRAIN]
    folder = tmp_path / "runs/ppo-seed0"
    with subprocess.Popen([*command, "--steps", "20480"], stderr=subprocess.PIPE) as process:
        while not ((folder / "run.json").exists() and Run.load(folder).steps_done):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(getattr(signal, stop))
        errors = process.communicate()[1].decode()
    assert "Traceback" not in errors
    if stop == "SIGINT":
        assert process.returncode == 130
        assert "train --resume runs/ppo-seed0" in errors
    stopped = Run.load(folder)
    assert not stopped.finished
    assert invoke("train", "--resume", str(folder)).exit_code == 0
    run = Run.load(folder)
    assert run.steps_done == 20480
    assert run.curve[: len(stopped.curve)] == stopped.curve
