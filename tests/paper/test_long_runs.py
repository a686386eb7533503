"""The paper's algorithms over its 5 x 10^6 slots."""

import numpy as np
import pytest

from noma_agents import make_agent, simulate
from noma_gym import Scenario, optimum
from noma_gym.channel.episodes import cell_sample, key_of_seed
from noma_train.paper import reproduce
from noma_train.paper.items import summary

pytestmark = pytest.mark.slow

SHARES = np.array([0.1, 0.1, 0.4, 0.3, 0.1])


@pytest.mark.parametrize("item", ["static", "mobile"])
def test_algorithm_2_meets_the_shares(item, tmp_path):
    numbers = reproduce(item, out=tmp_path)[item]
    assert (numbers["shares"] > SHARES - 0.005).all()
    assert f"violation {(SHARES - numbers['shares']).max():.4f}" in summary(numbers)
    settled = np.array(numbers["history"]["thresholds_bps_hz"])[100:]
    assert (np.ptp(settled, axis=0).max() > 1) == (item == "mobile")
    if item == "static":
        assert numbers["utility_bps_hz"] == pytest.approx(numbers["optimum_bps_hz"], rel=0.005)
        assert numbers["slackness_holds"]


@pytest.mark.parametrize(
    ("name", "min_share", "max_share"),
    [
        pytest.param("tbs-robbins-monro", SHARES, SHARES, id="equalities on the boundary"),
        pytest.param("tbs-robbins-monro", 1.5 * SHARES, 1.5 * SHARES, id="equalities inside"),
        pytest.param("tbs-two-stage", SHARES, 1.0, id="lower bounds"),
        pytest.param("tbs-two-stage", SHARES, SHARES + 0.15, id="upper bounds"),
        pytest.param("tbs-two-stage", SHARES, SHARES + 0.02, id="upper bounds near the boundary"),
    ],
)
def test_the_other_algorithms_reach_the_optimum(name, min_share, max_share):
    scenario = Scenario(min_share=min_share, max_share=max_share, horizon=5e6)
    episode = simulate(make_agent(name, scenario), 0)
    sample = scenario.replace(horizon=200_000)
    best = optimum(cell_sample(scenario, key_of_seed(0), sample.horizon), sample)
    assert np.clip(episode.shares, min_share, max_share) == pytest.approx(episode.shares, abs=0.005)
    assert episode.utility == pytest.approx(best.value, rel=0.005)
    assert (best.thresholds.min() < -0.1) == (np.max(max_share) < 1), "upper bounds must bind"
