"""A capacity is no surer than the intervals of the satisfied users."""

import math

import pytest

from noma_train.sweeps.capacity import capacity_estimate


@pytest.mark.parametrize(
    ("satisfied", "margin", "text"),
    [
        ({3: 0.99, 4: 0.92, 5: 0.89, 6: 0.91, 7: 0.87, 8: 0.5}, 0.05, "6 [3 to 7]"),
        ({3: 0.99, 4: 0.5}, 0.05, "3"),
        ({3: 0.99, 4: 0.88}, 0.05, "3 [3 or more]"),
        ({3: 0.92, 4: 0.5}, 0.05, "3 [0 to 3]"),
        ({3: 0.92, 4: 0.5}, math.nan, "3"),
        ({3: math.nan}, math.nan, "unknown"),
    ],
)
def test_the_intervals_widen_a_capacity(satisfied, margin, text):
    ends = {"": 0, "_low": -margin, "_high": margin}
    rows = {
        users: {f"satisfied_users{end}": share + shift for end, shift in ends.items()}
        for users, share in satisfied.items()
    }
    assert capacity_estimate(rows) == text
