"""Complementary slackness (the paper's Corollary 3), on both bounds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.scenario import Scenario
from noma_gym.support import checks


@dataclass(frozen=True)
class Slackness:
    """Truthy when every condition holds; `failures` says in words which do not."""

    failures: tuple[str, ...]

    def __bool__(self) -> bool:
        return not self.failures


def check_slackness(
    thresholds: ArrayLike,
    shares: ArrayLike,
    scenario: Scenario,
    *,
    share_tolerance: float = 0.005,
    threshold_tolerance: float | None = None,
) -> Slackness:
    """Whether a threshold based strategy is optimal, by the paper's Corollary 3.

    It is if every share is within its bounds, a positive threshold holds its user at `min_share`,
    and a negative one at `max_share`.

    Args:
        thresholds: (n,) the strategy's thresholds in bps/Hz.
        shares: (n,) the fractions of the slots that they led to.
        scenario: Gives the bounds on the shares.
        share_tolerance: How far a share may be from a bound, and still count as on it.
        threshold_tolerance: The size in bps/Hz below which a threshold counts as 0. The default
            is `max_performance` / 200.

    Returns:
        A `Slackness`, which is truthy if so. Its `failures` say in words what does not hold.
    """
    prices = np.array(checks.per_user("thresholds", thresholds, scenario.n_users))
    served = np.array(checks.per_user("shares", shares, scenario.n_users, 0, 1))
    slack = checks.number("share_tolerance", share_tolerance, 0)
    if threshold_tolerance is None:
        threshold_tolerance = scenario.max_performance / 200
    zero = checks.number("threshold_tolerance", threshold_tolerance, 0)
    above, below = served - scenario.min_share, scenario.max_share - served
    sizes = scenario.quotas.sizes
    has_idled = scenario.task.can_idle and served.sum() < sizes.min() - slack
    if np.ptp(sizes) == 0 and not has_idled:
        # Sets of one size ignore a common shift of the thresholds, so use the one that fits best.
        free = above > slack
        prices = prices - (prices[free].max() if free.any() else prices.min())
    conditions = {
        "its share is below min_share": above < -slack,
        "its share is above max_share": below < -slack,
        "its threshold is positive, but its share is above min_share": (prices > zero)
        & (above > slack),
        "its threshold is negative, but its share is below max_share": (prices < -zero)
        & (below > slack),
    }
    return Slackness(
        tuple(
            f"user {user} (share {served[user]:.4f}): {failure}"
            for failure, users in conditions.items()
            for user in np.flatnonzero(users)
        )
    )
