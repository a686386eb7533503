"""The convex hull of the membership vectors, by the double description method.

Qhull splits each facet into simplices, of which nine users already give 10^5, and can be neither
bounded nor interrupted. This is exact, and stops as soon as the hull grows too large.
"""

import numpy as np

from noma_gym.fairness.elimination import Reduced, lowest_terms
from noma_gym.support import InputError

MAX_INEQUALITIES = 5_000


def facets_by_hull(corners: np.ndarray, reduced: Reduced) -> np.ndarray:
    """Start from the simplex of the basis, and take in the other corners one at a time."""
    facets, rank = reduced.inequalities, len(reduced.basis)
    touches = ~np.eye(rank, dtype=bool)  # (facets, corners taken in)
    for corner in np.delete(corners, reduced.basis, axis=0):
        heights = facets @ corner
        kept = heights >= 0
        cut, held = _neighbours(touches, heights, rank, room=MAX_INEQUALITIES - kept.sum())
        joined = heights[held, None] * facets[cut] - heights[cut, None] * facets[held]
        facets = np.vstack([facets[kept], lowest_terms(joined)])
        touches = np.column_stack(
            [np.vstack([touches[kept], touches[cut] & touches[held]]), facets @ corner == 0]
        )
    return facets


def _neighbours(touches: np.ndarray, heights: np.ndarray, rank: int, room: int) -> np.ndarray:
    """(2, pairs): a facet that the new corner breaks, and an adjacent one that it clears.

    Two facets are adjacent when no third touches all the corners that they share.
    """
    pairs: list[tuple[np.intp, np.intp]] = []
    by_corner, cleared = np.ascontiguousarray(touches.T, np.float32), heights > 0
    for cut in np.flatnonzero(heights < 0):
        shared = by_corner[touches[cut]]
        n_shared = shared.sum(axis=0)
        near = np.flatnonzero(n_shared >= rank - 2)
        held = near[cleared[near]]
        n_touching = (shared[:, held].T @ shared[:, near] == n_shared[held, None]).sum(axis=1)
        pairs += [(cut, other) for other in held[n_touching == 2]]
        if len(pairs) > room:
            raise InputError(
                f"the region of these virtual_users takes more than {MAX_INEQUALITIES:,} "
                "inequalities to find; list fewer, or test given shares with check_feasibility"
            )
    return np.array(pairs, np.intp).reshape(-1, 2).T
