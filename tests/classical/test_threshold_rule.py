import numpy as np
import pytest

from noma_agents.classical import threshold_rule
from noma_gym import Scenario


@pytest.mark.parametrize("can_fail", [False, True])
def test_a_batch_with_fractional_counts_follows_the_equations(can_fail):
    scenario = Scenario(
        n_users=3, horizon=30, fairness_window=10, min_share=0.3, max_share=0.6, penalty=3
    )
    rule = threshold_rule(scenario, can_fail=can_fail, gain=9, min_step=1, end_gain=20)
    lower, limit = (3 + 10**0.5 / 30, 3) if can_fail else (3, np.inf)
    memory, (expected, means, counts) = rule.first_memory(4), np.zeros((3, 4, 3))
    usage = np.random.default_rng(0).random((30, 4, 3)) * [0.1, 1, 1] + [0, 0, 0.5]
    for slot, served in enumerate(usage.clip(max=1)):
        left = 10 - slot % 10
        step = max(1, 9 / (slot + 3.5), 20 / (left + 11))
        raised, lowered = (expected + step * ((x - counts) / left - served) for x in (lower, 6))
        expected = raised.clip(min=0) + lowered.clip(max=0)
        means += (expected - means) / (slot + 1)
        expected = (means if left == 1 else expected).clip(-limit, limit)
        thresholds = rule.move(memory, [slot, slot, slot, -1], counts, served)
        np.testing.assert_allclose(thresholds[:3], expected[:3], atol=1e-12)
        counts = (counts + served) * (left > 1)
    assert (thresholds[:3, 0] > 0).all() and (thresholds[:3, 2] < 0).all()
    assert not thresholds[3].any()


def test_arrays_of_another_shape_are_refused():
    rule = threshold_rule(Scenario())
    with pytest.raises(ValueError, match="rows and users"):
        rule.move(rule.first_memory(2), [0, 0], np.zeros((2, 4)), np.zeros((2, 4)))
