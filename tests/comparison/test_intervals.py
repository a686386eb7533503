import numpy as np
import pytest
from scipy import stats

from noma_train import compare
from noma_train.results import intervals
from noma_train.results.intervals import proportion_interval, quantile_interval, ratio_intervals


@pytest.mark.parametrize(
    ("n_seeds", "n_episodes", "seed_deviation"),
    [(1, 100, 0), (1, 10, 0), (2, 100, 0.03), (3, 100, 0), (3, 100, 0.003), (3, 100, 0.03)],
)
def test_intervals_cover_the_true_score(monkeypatch, n_seeds, n_episodes, seed_deviation):
    """Each of 2,000 columns is one experiment, with skewed losses whose mean is 0.04."""
    monkeypatch.setattr(intervals, "_RESAMPLES", 400)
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


@pytest.mark.parametrize("n_episodes", [10, 20, 100])
@pytest.mark.parametrize("chance", [0.5, 0.9, 0.98])
@pytest.mark.parametrize(("n_seeds", "seed_deviation"), [(1, 0), (2, 0.5), (3, 0), (3, 0.6)])
def test_intervals_cover_a_proportion(n_seeds, seed_deviation, chance, n_episodes):
    """An episode is met if a normal sum is low: a part of its own, one of the seed's and luck."""
    generator, shape = np.random.default_rng(2), (500, n_seeds, n_episodes)
    hardness = generator.normal(0, 0.6, (500, 1, n_episodes)) + generator.normal(0, 0.8, shape)
    hardness += generator.normal(0, seed_deviation, (500, n_seeds, 1))
    met = hardness < stats.norm.ppf(chance, scale=np.hypot(1, seed_deviation))
    _, low, high = np.array([proportion_interval(each) for each in met]).T
    assert np.mean((low <= chance) & (chance <= high)) >= 0.93


@pytest.mark.parametrize("agent", ["tbs", "random"])
def test_quotas_met_has_scipys_exact_interval(agent):
    row = compare(agent, horizon=20, episodes=20)[agent]
    expected = stats.binomtest(round(20 * row["quotas_met"]), 20).proportion_ci()
    assert [row["quotas_met_low"], row["quotas_met_high"]] == pytest.approx(expected)


@pytest.mark.parametrize("n_episodes", [10, 100])
@pytest.mark.parametrize(("n_seeds", "shared"), [(1, 0), (1, 0.7), (3, 0.4)])
def test_intervals_cover_the_edge_rate(n_seeds, shared, n_episodes):
    """`shared` is the part of a rate's deviation that all users of an episode have in common."""
    generator, deviation = np.random.default_rng(3), 0.2 * (n_seeds > 1)
    rates = generator.normal(0, shared, (400, 1, n_episodes, 1))
    rates = rates + generator.normal(0, (1 - shared**2) ** 0.5, (400, 1, n_episodes, 5))
    rates = rates + generator.normal(0, deviation, (400, n_seeds, 1, 1))
    _, low, high = np.array([quantile_interval(each, 0.05) for each in rates]).T
    truth = stats.norm.ppf(0.05)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.92
    assert np.median(high - truth) < 1


def test_the_edge_rate_is_the_5th_percentile_of_all_users_mean_rates():
    comparison = compare("tbs", horizon=20, episodes=40)
    row, rates = comparison["tbs"], comparison.records["tbs"][0].episodes["user_rates"]
    assert row["edge_rate_bps_hz"] == pytest.approx(np.percentile(rates, 5))
    assert 0 < row["edge_rate_bps_hz_low"] < row["edge_rate_bps_hz"] < row["edge_rate_bps_hz_high"]
    (axes,) = comparison.plot("edge_rate_bps_hz").axes
    assert axes.lines[0].get_xdata() == pytest.approx([row["edge_rate_bps_hz"]])
