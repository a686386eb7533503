"""3GPP's capacity for XR: the most users of whom at least 90% are satisfied (TR 38.838)."""

import math
from collections.abc import Mapping

USERS_FIELD, SATISFIED_KEY, LEAST_SATISFIED = "n_users", "satisfied_users", 0.9
_ROUNDING = 1e-9


def capacity_text(satisfied_by_users: Mapping[int, float]) -> str:
    """As exactly as the numbers of users that were played can tell it."""
    played = [users for users, share in satisfied_by_users.items() if not math.isnan(share)]
    if not played:
        return "unknown"
    enough = (users for users in played if satisfied_by_users[users] >= LEAST_SATISFIED - _ROUNDING)
    least = max(enough, default=0)
    if least == max(played):
        return f"{least} or more"
    most = min(users for users in played if users > least) - 1
    return str(least) if least == most else f"{least} to {most}"
