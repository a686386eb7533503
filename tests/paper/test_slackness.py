import numpy as np
import pytest

from noma_agents import make_agent, simulate
from noma_gym import InputError, Scenario, check_slackness, episode_performance, optimum

BOUNDED = Scenario(n_users=3, min_share=0.2, max_share=0.7)


@pytest.mark.parametrize(
    ("thresholds", "shares", "failure"),
    [
        ((1, 0, -1), (0.2, 0.5, 0.7), None),
        ((0, 0, 0), (0.1, 0.5, 0.7), "user 0 (share 0.1000): its share is below min_share"),
        ((0, 0, 0), (0.2, 0.5, 0.8), "user 2 (share 0.8000): its share is above max_share"),
        ((1, 1, -1), (0.2, 0.5, 0.7), "user 1 (share 0.5000): its threshold is positive"),
        ((1, -1, -1), (0.2, 0.5, 0.7), "user 1 (share 0.5000): its threshold is negative"),
    ],
)
def test_each_condition_is_named(thresholds, shares, failure):
    verdict = check_slackness(thresholds, shares, BOUNDED)
    assert bool(verdict) == (failure is None)
    assert [text.startswith(failure) for text in verdict.failures] == [True] * (not verdict)


def test_oma_ignores_a_common_shift_of_the_thresholds():
    oma = BOUNDED.replace(max_active=1)
    assert check_slackness((-2, -3, -3), (0.2, 0.4, 0.4), oma)
    assert not check_slackness((-4, -3, -3), (0.2, 0.4, 0.4), oma)


def test_a_shift_that_leaves_slots_silent_is_not_ignored():
    oma = BOUNDED.replace(max_active=1, min_rate=1.0)
    assert check_slackness((-2, -3, -3), (0.2, 0.4, 0.4), oma)
    assert not check_slackness((-5, -5, -5), (0.25, 0.25, 0.25), oma)


def test_the_verdict_tells_optimal_thresholds_from_merely_fair_ones():
    scenario = Scenario(mean_snr_db=(18, 10, 2), min_share=0.3, max_rate=None, horizon=20_000)
    best = optimum(episode_performance(scenario, 0), scenario)
    for extra in (0.0, 0.5):
        thresholds = best.thresholds + np.array([0, 0, extra])
        episode = simulate(make_agent("tbs-fixed", scenario, thresholds=thresholds), 0)
        assert episode.worst_share_violation < 1e-3
        is_optimal = episode.utility > 0.999 * best.value
        assert (
            bool(check_slackness(thresholds, episode.shares, scenario)) == is_optimal == (not extra)
        )


def test_the_wrong_number_of_shares_is_refused():
    with pytest.raises(InputError, match="shares has 2 values"):
        check_slackness(0, (0.5, 0.5), BOUNDED)
