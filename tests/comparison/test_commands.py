import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from noma_train import compare
from noma_train.cli.app import app
from noma_train.comparison import runner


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


def test_an_interrupted_comparison_leaves_no_files(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "optimum_values", interrupt)
    result = invoke("compare tbs --horizon 20 --episodes 2")
    assert result.exit_code == 130 and not list(Path().iterdir())
