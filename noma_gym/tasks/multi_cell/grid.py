"""Hexagonal grids that wrap around, so that no cell lies at an edge.

Places are complex numbers, in units of the distance between sites. The sites repeat along the
lattice that `period` spans. They are numbered so that counting on from any of them, modulo their
number, meets the same geometry.
"""

from typing import NamedTuple

import numpy as np

_TURN = np.exp(1j * np.pi / 3)
_NEAR_COPIES = np.array([a + b * _TURN for a in range(-2, 3) for b in range(-2, 3)])


class Grid(NamedTuple):
    sites: np.ndarray  # (cells,)
    period: complex

    def distances(self, offsets: np.ndarray) -> np.ndarray:
        """(..., cells, users, sites) to each site's nearest copy, counting from the user's own.

        `offsets` (..., cells, users) are the users' places, relative to their own sites.
        """
        ways = self.sites[:, None] - self.sites[sites_from_own(len(self.sites))]
        ways = ways[:, None, :, None] + self.period * _NEAR_COPIES
        return np.abs(offsets[..., None, None] + ways).min(axis=-1)


GRIDS = {
    3: Grid(np.array([0, 1, _TURN]), 1 + _TURN),
    4: Grid(np.array([0, 1, _TURN, 1 + _TURN]), 2),
    7: Grid(np.array([0, *_TURN ** np.array([0, 4, 5, 2, 1, 3])]), 2 + _TURN),
}


def sites_from_own(n_cells: int) -> np.ndarray:
    """(cells, sites): each cell's own site, and then the next ones, going round."""
    return (np.arange(n_cells)[:, None] + np.arange(n_cells)) % n_cells


def from_own_site(by_site: np.ndarray) -> np.ndarray:
    """(..., cells, users, sites) with each cell's sites counted from its own."""
    order = sites_from_own(by_site.shape[-1])[:, None]
    return np.take_along_axis(by_site, np.broadcast_to(order, by_site.shape), axis=-1)


def from_site_0(from_own: np.ndarray) -> np.ndarray:
    """The inverse of `from_own_site`."""
    order = sites_from_own(from_own.shape[-1]).argsort(axis=1)[:, None]
    return np.take_along_axis(from_own, np.broadcast_to(order, from_own.shape), axis=-1)
