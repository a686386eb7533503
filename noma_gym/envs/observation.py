"""How the ledger is written into an observation."""

import numpy as np

from noma_gym.envs.layout import Layout  # noqa: F401 (old pickles look for it here)
from noma_gym.fairness import Quotas, lag_and_lead, slots_left_in_window
from noma_gym.numerics import inlined

SQUASH_DB = 32.0
_SQUASH_SLOTS = np.float32(10)


@inlined
def within_bounds(value: float) -> np.float32:
    return min(np.float32(1), max(np.float32(-1), np.float32(value)))


@inlined
def squash_db(level_db: np.ndarray) -> np.ndarray:
    """Within [-1, 1] with no clip, which would hide the decoding order of strong users."""
    return level_db / (SQUASH_DB + np.abs(level_db))


@inlined
def _squash(slots: np.float32) -> np.float32:
    return slots / (_SQUASH_SLOTS + abs(slots))


@inlined
def write_ledger(
    quotas: Quotas, slot: int, counts: np.ndarray, out: np.ndarray, shares: np.ndarray
) -> None:
    """Fill `out`, an observation from its `shares` on, and `shares` (n,) at full precision."""
    n, played = len(counts), quotas.window_slots - slots_left_in_window(quotas, slot)
    elapsed = played / quotas.window_slots
    for user in range(n):
        lag, lead = lag_and_lead(quotas, user, counts[user], elapsed)
        shares[user] = counts[user] / max(played, 1)
        out[user], out[np.uint64(n + user)], out[np.uint64(2 * n + user)] = shares[user], lag, lead
    distances = out[n : 3 * n]
    for index in range(len(distances)):
        distances[index] = _squash(distances[index])
    out[np.uint64(3 * n)] = 1 - elapsed
    if quotas.window_slots < quotas.horizon:
        out[-1] = 1 - slot / quotas.horizon
