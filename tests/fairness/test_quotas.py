import itertools

import pytest

import oracles
from noma_gym import InfeasibleDemands, Scenario

TRIANGLE = [[0, 1], [1, 2], [0, 2]]
# Any two of these share one user, and each user is in two of them.
HALVES = [[0, 1, 2], [0, 3, 4], [1, 3, 5], [2, 4, 5]]


@pytest.mark.parametrize("horizon", [1, 7, 100, 300, 5 * 10**6, 10**12])
def test_every_percentage_rounds_as_in_exact_arithmetic(horizon):
    shares = [percent / 100 for percent in range(101)]
    singles = {"max_active": 1, "horizon": horizon}
    for percent, share in enumerate(shares):
        quotas = Scenario(min_share=[share, 0], max_share=[share, 1], **singles).quotas
        assert quotas.lower[0] == percent * horizon // 100
        assert quotas.upper[0] == -(-percent * horizon // 100)


@pytest.mark.parametrize("n_users", [3, 7, 49, 93])
def test_equal_shares_that_fill_the_slots_are_accepted(n_users):
    scenario = Scenario(n_users=n_users, max_active=1, max_share=1 / n_users, horizon=n_users)
    assert scenario.quotas.lower.tolist() == scenario.quotas.upper.tolist() == [1] * n_users


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"min_share": 0.5}, "minimum shares sum to 2.5, but at most 2 users are active in a slot"),
        ({"min_share": 0.4001}, "sum to 2.0005"),
        ({"min_share": 0, "max_share": 0.1}, "maximum shares sum to 0.5"),
        ({"min_share": [0.1, 0.7], "max_share": 0.6}, "user 1 has min_share 0.7 above"),
        ({"virtual_users": TRIANGLE, "max_share": 0.6}, "at least 2 users are active"),
        ({"virtual_users": [[0], [1, 2]], "min_share": [0.6, 0.6, 0]}, r"w0 \+ w1 <= 1"),
        ({"virtual_users": [[0], [1]], "n_users": 3}, "w2 <= 0"),
        ({"min_share": 0.4 + 1e-10, "horizon": 10**12}, "no plan of whole slots"),
    ],
)
def test_impossible_demands_name_the_bound_they_break(fields, reason):
    with pytest.raises(InfeasibleDemands, match=reason):
        Scenario(**fields)


@pytest.mark.parametrize("horizon", range(1, 9))
def test_feasible_shares_are_refused_exactly_when_no_whole_slot_plan_fits(horizon):
    # Only a quarter of the slots for each set gives every user a half.
    lower, upper = horizon // 2, -(-horizon // 2)
    rows = oracles.membership(Scenario(virtual_users=HALVES))
    plans = itertools.combinations_with_replacement(rows, horizon)
    fits = any(lower <= min(sum(plan)) and max(sum(plan)) <= upper for plan in plans)
    assert fits == (horizon % 4 != 2)
    fields = {"virtual_users": HALVES, "min_share": 0.5, "max_share": 0.5, "horizon": horizon}
    if fits:
        assert Scenario(**fields).quotas.lower.tolist() == [lower] * 6
    else:
        with pytest.raises(InfeasibleDemands, match="in the long run, but no plan of whole slots"):
            Scenario(**fields)
