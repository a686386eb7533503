"""Each command on the scenario `late-reports`, and the task's page."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from noma_train.cli.app import app

LATE = "--scenario late-reports --n-users 3 --horizon 20"


def command(line):
    return CliRunner().invoke(app, line.split())


def answer(line):
    result = command(f"{line} --json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_run_reports_block_errors():
    result = command(f"run tbs-olla {LATE}")
    assert result.exit_code == 0
    assert re.search(r"Block errors: [\d.]+%", result.stdout)


@pytest.mark.slow
def test_compare_scores_a_trained_run_against_the_predictive_scheduler():
    options = "--steps 1024 --n-envs 16 --validations 1 --validation-episodes 1 --out ours"
    assert answer(f"train ppo --policy forecast {LATE} {options}")["curve"][-1]["steps"] == 1024
    comparison = answer("compare ours --episodes 2")
    assert comparison["reference"] == "tbs-predictive"
    assert comparison["scenario"]["report_delay_slots"] == 4


@pytest.mark.slow
def test_a_sweep_shows_that_faster_fading_is_harder():
    options = "--vary doppler_hz=2,200 --episodes 4 --workers 1 --out swept"
    rows = answer(f"sweep tbs-olla {LATE} {options}")["rows"]
    slow, fast = (row["score"] for row in rows if row["agent"] == "tbs-olla")
    assert slow > fast


@pytest.mark.parametrize("start", ["run", "compare", "sweep --out swept"])
def test_an_agent_that_cannot_play_is_told_which_can(start):
    result = command(f"{start} tbs-resolve {LATE}")
    assert result.exit_code != 0
    assert "these can: tbs, tbs-olla, tbs-predictive" in " ".join(result.output.split())


def test_the_pages_example_meets_the_quotas():
    page = (Path(__file__).parents[2] / "docs/link-adaptation.md").read_text(encoding="utf-8")
    (code,), variables = re.findall(r"```python\n(.*?)```", page, re.DOTALL), {}
    exec(code, variables)
    assert (variables["info"]["shares"] >= 0.2).all()
