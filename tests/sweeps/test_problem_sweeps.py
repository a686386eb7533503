"""Sweeps of a user's own problem."""

import sys
import types
from pathlib import Path

import pytest
from typer.testing import CliRunner

from noma_gym import InputError
from noma_train import Sweep, compare, sweep
from noma_train.cli.app import app

SMALL = {"n_users": 2, "horizon": 20, "episodes": 2, "progress": False}
CODE = Path(__file__).with_name("notebook_problems.py").read_text()


@pytest.fixture
def notebook(monkeypatch):
    """Runs a cell, and returns the notebook's variables."""
    main = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)
    return lambda code=CODE: exec(code, vars(main)) or main


def test_a_setting_is_varied_like_a_field(notebook, jobs):
    priced = notebook().Priced
    result = sweep("tbs", problem=priced(), vary={"problem.price": [0, 2]}, out="out", **SMALL)
    assert [row["problem.price"] for row in result.rows] == [0, 2]
    assert result.rows[0]["optimum"] - result.rows[1]["optimum"] == pytest.approx(2, abs=1e-4)
    assert result.rows[1]["score"] == compare("tbs", problem=priced(2), **SMALL)["tbs"]["score"]
    assert Sweep.load("out").points == result.points


@pytest.mark.usefixtures("jobs", "without_reports")
def test_the_command_varies_a_setting(monkeypatch):
    Path("my_problems.py").write_text(CODE)
    monkeypatch.delitem(sys.modules, "my_problems", raising=False)
    line = "sweep tbs --problem my_problems:Priced --horizon 20 --episodes 1 --vary problem.pri"
    assert "did you mean 'price'" in CliRunner().invoke(app, f"{line}ze=0,2").output
    assert CliRunner().invoke(app, f"{line}ce=0,2").exit_code == 0
    assert Path("results/sweep/default_problem_price=2/tbs/job.json").exists()


@pytest.mark.usefixtures("jobs", "without_reports")
def test_an_edited_problem_is_never_taken_for_a_finished_job(notebook):
    def rerun(code):
        return sweep("tbs", problem=notebook(code).Priced(), out="out", **SMALL)

    assert [rerun(CODE).n_skipped, rerun(CODE).n_skipped] == [0, 2]
    for old, new in (("max=6", "max=5"), ("- self.price", "- 2 * self.price")):
        with pytest.raises(InputError, match="differs in"):
            rerun(CODE.replace(old, new))


@pytest.mark.usefixtures("without_reports")
def test_without_a_bound_there_is_no_optimum_and_no_score(notebook, jobs):
    def full(envs, seed):
        envs.report(lambda observation: [1.0, 1.0])
        return lambda observation: [1.0, 1.0]

    options = SMALL | {"problem": notebook().Shared(), "out": "out", "seeds": 1}
    result = sweep(full, **options)
    assert (jobs.started, result.failures) == (["default/full/seed-0", "default/random"], {})
    assert [row["score"] for row in result.rows] == [None, None]
    assert result.rows[0]["return_difference"] > 0 and "optimum" not in result.rows[0]
    assert sweep("random", **options | {"episodes": None}).n_skipped == 1


def test_a_metric_cannot_take_the_place_of_a_varied_field(notebook, jobs):
    code = CODE.replace(
        "- self.price, served", "- self.price, served, None, {'penalty': 1.0 * action}"
    )
    with pytest.raises(InputError, match="penalty is both a varied field and a metric"):
        sweep("tbs", problem=notebook(code).Priced(), vary={"penalty": [8, 9]}, out="out", **SMALL)
    assert not jobs.started


def test_a_faulty_problem_starts_no_job(notebook, jobs):
    faulty = notebook(CODE.replace("- self.price, served", "- self.price, 2 * served")).Priced()
    with pytest.raises(InputError, match="usage"):
        sweep("tbs", problem=faulty, out="out", **SMALL)
    assert not jobs.started
