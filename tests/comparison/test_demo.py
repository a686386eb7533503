from pathlib import Path

import pytest

from noma_gym import InputError, Scenario
from noma_gym.scenario import as_scenario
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


def test_a_baseline_that_cannot_play_is_refused_before_the_training():
    with pytest.raises(InputError, match=r"tbs-predictive: .* lower horizon"):
        demo("out", as_scenario("late-reports", horizon=2 * 10**7), episodes=1)
    assert not Path("out").exists()


def test_the_demo_explains_nothing_that_did_not_happen():
    no_quotas = compare(["greedy", "tbs-heuristic"], horizon=20, min_share=0, episodes=2)
    assert _explanations(no_quotas, steps=3_000_000) == {}


def test_the_demo_explains_the_baselines_of_late_reports():
    late = compare("tbs", "late-reports", horizon=200, episodes=2, reference="tbs")
    notes = _explanations(late, steps=3_000_000)
    assert f"so {late['tbs']['block_error_rate']:.0%} of its messages fail" in notes["tbs"]
