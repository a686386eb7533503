import numpy as np
import pytest
from scipy import stats

from noma_train import compare
from noma_train.comparison import statistics
from noma_train.comparison.statistics import ratio_intervals


@pytest.mark.parametrize(
    ("n_seeds", "n_episodes", "seed_deviation"),
    [(1, 100, 0), (1, 10, 0), (2, 100, 0.03), (3, 100, 0), (3, 100, 0.003), (3, 100, 0.03)],
)
def test_intervals_cover_the_true_score(monkeypatch, n_seeds, n_episodes, seed_deviation):
    """Each of 2,000 columns is one experiment, with skewed losses whose mean is 0.04."""
    monkeypatch.setattr(statistics, "_RESAMPLES", 400)
    generator, shape = np.random.default_rng(1), (n_episodes, 2000)
    optima = generator.uniform(4, 12, shape)
    losses = generator.gamma(2, 0.015, shape) + generator.exponential(0.01, (n_seeds, *shape))
    losses += generator.normal(0, seed_deviation, (n_seeds, 1, 2000))
    _, low, high = ratio_intervals(optima * (1 - losses), optima)
    assert 0.92 < np.mean((low <= 0.96) & (high >= 0.96)) < 0.985


def test_seeds_alone_give_students_interval():
    seed_means = np.array([0.91, 0.95, 0.96])
    optima = np.linspace(4, 12, 50)[:, None]
    expected = stats.ttest_1samp(seed_means, 0).confidence_interval()
    assert ratio_intervals(seed_means[:, None, None] * optima, optima)[1:, 0] == pytest.approx(
        expected
    )


def test_episodes_alone_give_scipys_bootstrap():
    comparison = compare("greedy", horizon=20, episodes=200)
    greedy, tbs = (comparison.records[name][0].episodes["value"] for name in ("greedy", "tbs"))
    for name, amounts in (("score", greedy), ("difference", greedy - tbs)):
        low, high = stats.bootstrap(
            (amounts, comparison.optima),
            lambda top, bottom, axis: top.sum(axis) / bottom.sum(axis),
            paired=True,
            method="percentile",
            random_state=0,
        ).confidence_interval
        found = [comparison["greedy"][f"{name}_{end}"] for end in ("low", "high")]
        assert found == pytest.approx([low, high], abs=0.05 * (high - low))


def test_an_agent_differs_from_its_twin_by_exactly_nothing(cell):
    twin = compare("twin=tbs", cell, episodes=10)["twin"]
    assert twin["score_low"] < twin["score_high"]
    assert twin["difference_low"] == twin["difference"] == twin["difference_high"] == 0


def test_intervals_stay_within_what_is_possible(cell):
    row = compare({"mixed": ["tbs", "greedy"]}, cell, episodes=5)["mixed"]
    assert (row["score_high"], row["violation_slots_low"]) == (1, 0)
    assert (row["quotas_met_low"], row["quotas_met_high"]) == (0, 1)


@pytest.mark.parametrize("episodes", [1, 5])
def test_one_episode_has_no_interval_however_often_it_is_played(episodes):
    trace = np.random.default_rng(0).normal(10, 5, (20, 3))
    row = compare("tbs", trace=trace, horizon=20, episodes=episodes)["tbs"]
    assert row["score"] > 0 and np.isnan([row["score_low"], row["score_high"]]).all()
