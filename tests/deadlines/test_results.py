"""Results where there is little to count, at the edge of a floor, and by 3GPP's measure."""

import numpy as np
import pytest

from noma_agents import make_agent, simulate
from noma_gym import Scenario, Traffic
from noma_train import Comparison, compare

ONE_A_SLOT = {"fading": "none", "max_active": 1, "deadline_slots": 1}  # of 60,000 bits at 20 dB


def played(rows, n_users=1, **fields):
    cell = {"mean_snr_db": [20] * n_users, "horizon": 400} | ONE_A_SLOT
    return simulate(make_agent("edf", Scenario(traffic=rows, **cell | fields)), 0)


def with_losses(n_packets, n_lost):
    """Of two packets in one slot, one is lost."""
    return [(slot, 0, 60_000) for slot in (*range(n_packets - n_lost), *range(n_lost))]


@pytest.mark.parametrize(("n_packets", "n_delivered"), [(100, 55), (25, 14)])
def test_a_user_exactly_at_its_floor_meets_it(n_packets, n_delivered):
    floor, n_lost = n_delivered / n_packets, n_packets - n_delivered
    episode = played(with_losses(n_packets, n_lost), min_delivery=floor)
    assert episode.delivery_ratio == floor
    assert episode.violation_slots == episode.worst_share_violation == 0
    below = played(with_losses(n_packets, n_lost + 1), min_delivery=floor)
    assert below.violation_slots == pytest.approx(1)


@pytest.mark.parametrize(("n_packets", "is_satisfied"), [(100, False), (101, True)])
def test_a_satisfied_user_gets_more_than_99_percent(n_packets, is_satisfied):
    episode = played([*with_losses(n_packets, 1), (300, 1, 8)], n_users=3)
    assert episode.satisfied_users == (1 + is_satisfied) / 2
    np.testing.assert_array_equal(episode.user_delivery_ratios[1:], [1, np.nan])


def test_an_episode_without_a_delivery_has_no_delay():
    episode = played([(0, 0, 60_001), (5, 0, 60_001)], mean_snr_db=[0], bandwidth_hz=2e7)
    assert episode.delivery_ratio == episode.satisfied_users == 0
    assert np.isnan([episode.mean_delay_ms, episode.p99_delay_ms]).all()


def test_a_sparse_recording_is_averaged_over_the_episodes_that_have_packets():
    busy = [(0.01 * k, 0, 800) for k in range(30)]
    cell = {"mean_snr_db": [20], "horizon": 50, "reference": "edf", "progress": False} | ONE_A_SLOT
    compare("edf", traffic=Traffic([*busy, (2, 0, 800)]), episodes=20, **cell).save("some")
    some = Comparison.load("some")
    n_silent = np.sum(some.records["edf"][0].episodes["utility"] == 0)
    assert 10 < n_silent < 20 and f"{n_silent} of 20 episodes had no packet" in str(some)
    assert some["edf"]["mean_delay_ms"] == some["edf"]["p99_delay_ms"] == pytest.approx(1)

    none = compare("edf", traffic=Traffic([(0, 0, 800), (1e4, 0, 800)]), episodes=3, **cell)
    assert np.isnan([none["edf"][key] for key in ("delivery_ratio", "satisfied_users")]).all()
    assert "shift the utility" not in str(none)
