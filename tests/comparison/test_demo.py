from pathlib import Path

import pytest

from noma_gym import Scenario
from noma_train import Comparison, compare, demo
from noma_train.comparison.demonstration import _explanations


@pytest.mark.slow
def test_the_demo_explains_its_table_on_screen_and_in_its_files():
    comparison = demo(".", Scenario(horizon=50), steps=100, episodes=4, progress=False)
    missed = comparison["greedy"]["violation_slots"]
    for text in (str(Comparison.load(".")), Path("report.html").read_text()):
        assert "ppo: It trained for 100 steps" in text
        assert "tbs-heuristic: This is the paper" in text
        assert "greedy: It earns more than tbs" in text
        assert f"its violation is {missed:.0f}," in text


def test_the_demo_explains_nothing_that_did_not_happen():
    no_quotas = compare(["greedy", "tbs-heuristic"], horizon=20, min_share=0, episodes=2)
    assert _explanations(no_quotas, steps=3_000_000) == {}


def test_the_demo_explains_the_baselines_of_late_reports():
    late = compare("tbs", "late-reports", horizon=200, episodes=2, reference="tbs")
    notes = _explanations(late, steps=3_000_000)
    assert f"so {late['tbs']['block_error_rate']:.0%} of its messages fail" in notes["tbs"]
