"""3GPP's capacity for XR: the most users of whom at least 90% are satisfied (TR 38.838)."""

import math
from collections.abc import Mapping

from noma_train.runtime import Row

USERS_FIELD, SATISFIED_KEY, LEAST_SATISFIED = "n_users", "satisfied_users", 0.9
_ROUNDING = 1e-9


def _span(satisfied_by_users: Mapping[int, float]) -> tuple[int, float] | None:
    """The least and the most that the capacity can be, given the numbers that were played."""
    played = [users for users, share in satisfied_by_users.items() if not math.isnan(share)]
    if not played:
        return None
    enough = (users for users in played if satisfied_by_users[users] >= LEAST_SATISFIED - _ROUNDING)
    least = max(enough, default=0)
    return least, min((users - 1 for users in played if users > least), default=math.inf)


def _span_text(least: int, most: float) -> str:
    if most == math.inf:
        return f"{least} or more"
    return str(least) if least == most else f"{least} to {most}"


def capacity_text(satisfied_by_users: Mapping[int, float]) -> str:
    """As exactly as the numbers of users that were played can tell it."""
    span = _span(satisfied_by_users)
    return _span_text(*span) if span else "unknown"


def capacity_estimate(rows_by_users: Mapping[int, Row]) -> str:
    """With all that the intervals allow, since a flat curve can cross the level almost anywhere."""
    means, lows, highs = (
        {users: row.get(SATISFIED_KEY + end, math.nan) for users, row in rows_by_users.items()}
        for end in ("", "_low", "_high")
    )
    text, low, high = capacity_text(means), _span(lows), _span(highs)
    allowed = _span_text(low[0], high[1]) if low and high else text
    return text if allowed == text else f"{text} [{allowed}]"
