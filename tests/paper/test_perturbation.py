import numpy as np
import pytest

from noma_agents import make_agent, simulate
from noma_train.paper import reproduce
from noma_train.paper.items import summary
from noma_train.paper.perturbation import EXAMPLE

SHORT = EXAMPLE.replace(horizon=100_000)
BEST = 45 / 160


@pytest.mark.slow
def test_perturbed_utilities_rise_to_the_papers_optimum(tmp_path):
    numbers = reproduce("perturbation", out=tmp_path)["perturbation"]
    assert numbers["optimum"] == pytest.approx(BEST, abs=1e-9)
    assert numbers["optimal_thresholds"] == pytest.approx([0.1, 0], abs=1e-6)
    ties = [tuple(row["performance"]) for row in numbers["decisions"] if len(row["best"]) > 1]
    assert ties == [(0.1, 0.2, 0.1), (0.2, 0.3, 0.1)]
    assert "optimum 0.28125, with thresholds 0.100, 0.000" in summary(numbers)
    assert "0.2, 0.2, 0.2   {0} or {1} or {0, 1}" in summary(numbers)
    utilities = [run["utility"] for run in numbers["runs"]]
    assert (np.diff(utilities) > 0).all()
    assert utilities[-1] == pytest.approx(BEST, abs=5e-4)
    for run in numbers["runs"]:
        oracle = make_agent("tbs-oracle", SHORT, perturbation=1 / run["l"])
        assert run["utility"] == pytest.approx(simulate(oracle, 1).utility, abs=0.002)
        assert (run["shares"] > np.array(EXAMPLE.min_share) - 0.005).all()


def test_fixed_thresholds_need_noise_to_split_ties():
    exact, perturbed = (
        simulate(make_agent("tbs-oracle", SHORT, perturbation=noise), 0) for noise in (0, 1 / 64)
    )
    assert abs(exact.shares[0] - 0.5) > 0.05
    assert perturbed.shares[0] == pytest.approx(0.5, abs=0.01)
    assert perturbed.utility == pytest.approx(BEST, abs=0.001)


def test_the_utility_earned_holds_no_noise():
    episode = simulate(make_agent("tbs-fixed", SHORT, thresholds=0, perturbation=100), 0)
    means = SHORT.performance.probabilities @ SHORT.performance.values
    assert episode.utility == pytest.approx(means.mean(), abs=0.002)
