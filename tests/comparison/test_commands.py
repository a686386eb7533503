import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from noma_train import compare
from noma_train.cli.app import app


def invoke(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def test_json_is_what_python_gives_and_what_is_saved():
    Path("results/compare").mkdir(parents=True)
    printed = json.loads(invoke("compare 'a=tbs(gain=2)' --horizon 20 --episodes 3 --json").stdout)
    assert printed["rows"] == compare("a=tbs(gain=2)", horizon=20, episodes=3).rows
    assert printed == json.loads(Path("results/compare-2/results.json").read_text())


def test_run_plays_the_episode_that_compare_does():
    printed = json.loads(invoke("run tbs --set gain=2 --horizon 20 --seed 9 --json").stdout)
    row = compare("tbs(gain=2)", horizon=20, episodes=1, first_seed=9).rows[0]
    assert (printed["score"], printed["shares"]) == (row["score"], row["shares"])
    assert printed["options"] == {"gain": 2}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --episodes 0", "episodes must be"),
        ("compare --model worst", "best, last"),
        ("compare --scenario missing.toml", "no scenario file"),
        ("compare --out file/below", "cannot write"),
        ("run ppo", "noma-gym train"),
        ("run runs/ppo", "no run folder"),
        ("run --set gain", "NAME=VALUE"),
        ("sweep tbs --out .", "already exists"),
        ("sweep tbs --out file", "cannot write"),
        ("sweep tbs --scenario tihgt", "did you mean 'tight'"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(line, message):
    Path("file").touch()
    result = invoke(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert list(Path().iterdir()) == [Path("file")]


def interrupting(observation):
    raise KeyboardInterrupt


def test_an_interrupted_comparison_leaves_no_files():
    result = invoke(f"compare {__name__}:interrupting --horizon 20 --episodes 2")
    assert result.exit_code == 130 and not list(Path().iterdir())


@pytest.mark.parametrize("command", ["compare", "run"])
@pytest.mark.parametrize(
    ("name", "code", "line"),
    [
        ("in_predict", "class P:\n    def predict(self, seen):\n        return 1 / 0\n", 3),
        ("in_factory", "def P(env):\n    return 1 / 0\n", 2),
        ("on_import", "P = 1 / 0\n", 1),
    ],
)
def test_an_error_in_the_users_code_shows_their_line_alone(command, name, code, line):
    Path(f"{name}_{command}.py").write_text(code)
    result = invoke(f"{command} {name}_{command}:P --horizon 20")
    assert result.exit_code == 1
    assert "ZeroDivisionError" in result.stderr and "1 / 0" in result.stderr
    assert f'{name}_{command}.py", line {line}' in result.stderr
    assert result.stderr.count("File ") == 1


@pytest.mark.parametrize("command", ["compare own:P", "run own:P", "demo"])
def test_a_bound_that_is_too_large_is_refused_before_anyone_plays(command):
    Path("own.py").write_text("class P:\n    def predict(self, seen): raise SystemExit(9)\n")
    result = invoke(f"{command} --scenario xr --n-users 58")
    assert result.exit_code == 2 and "Training" not in result.stderr
    assert [path.name for path in Path().rglob("*.json")] == []


def test_run_shows_the_optimum_beside_the_value_and_in_no_throughput():
    line = "run tbs --scenario power-control --max-rate none --horizon 50"
    shown = dict(each.split(":") for each in invoke(line).stdout.splitlines() if ":" in each)
    assert "Mbit/s" not in shown["Optimum"] + shown["Value"] and "Mbit/s" in shown["Throughput"]
    value, optimum, score = (float(shown[x].split()[0]) for x in ("Value", "Optimum", "Score"))
    assert value / optimum == pytest.approx(score, abs=1e-3)
