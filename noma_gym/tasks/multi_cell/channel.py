"""Every user's SNR from every site at full power."""

import itertools

import numpy as np
from scipy.special import ndtri

from noma_gym.channel import Stage, fading_model, ring_distances_m, snr_at_distances
from noma_gym.numerics import Stream, uniforms
from noma_gym.radio import linear
from noma_gym.scenario import Scenario
from noma_gym.tasks.multi_cell.grid import GRIDS, from_site_0

_TRIES_AT_ONCE = 4


def drop_users(scenario: Scenario, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places (episodes, cells, users), relative to the users' sites, and mean SNRs by site.

    A user is drawn again, with new shadowing, until its own site is the strongest.
    """
    n_cells, spacing_m = scenario.n_cells, scenario.site_distance_m
    shape = (len(keys), n_cells, scenario.n_users)
    offsets_m, mean_snr = np.zeros(shape, complex), np.zeros((*shape, n_cells), np.float32)
    waiting = np.ones(shape, bool)
    for first_try in itertools.count(step=_TRIES_AT_ONCE):
        rows = np.flatnonzero(waiting.any(axis=(1, 2)))
        if not len(rows):
            break
        size = (_TRIES_AT_ONCE, *shape[1:], 2 + n_cells)
        draws = uniforms(keys[rows], Stream.DROP, size, first_try)
        places_m = ring_distances_m(scenario, draws[..., 0]) * np.exp(2j * np.pi * draws[..., 1])
        distances_m = spacing_m * GRIDS[n_cells].distances(places_m / spacing_m)
        snr = snr_at_distances(scenario, distances_m, scenario.shadowing_db * ndtri(draws[..., 2:]))
        fits = (snr.argmax(axis=-1) == 0) & waiting[rows, None]
        row, cell, user = fits.any(axis=1).nonzero()
        chosen = row, fits.argmax(axis=1)[row, cell, user], cell, user
        placed = rows[row], cell, user
        offsets_m[placed], mean_snr[placed], waiting[placed] = places_m[chosen], snr[chosen], False
    return offsets_m, from_site_0(mean_snr)


class NetworkSnr(Stage):
    """(batch, slots, cells, users, sites), linear, in float32.

    The links from one site to one cell's users fade as an episode of a lone cell does.
    """

    def __init__(self, scenario: Scenario, batch: int, block_slots: int) -> None:
        super().__init__(scenario, batch, block_slots)
        n_cells, n_users = scenario.n_cells, scenario.n_users
        self._links = np.arange(n_cells * n_cells)
        self._fading = fading_model(scenario)(scenario, batch * len(self._links), block_slots)
        self._mean_snr = np.zeros((batch, n_cells, n_users, n_cells), np.float32)
        self._offsets_m = np.zeros((batch, n_cells, n_users), complex)

    def _link_rows(self, rows: np.ndarray) -> np.ndarray:
        return (rows[:, None] * len(self._links) + self._links).ravel()

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        if self.scenario.mean_snr_db is None:
            self._offsets_m[rows], self._mean_snr[rows] = drop_users(self.scenario, keys)
        else:
            self._mean_snr[rows] = linear(self.scenario.mean_snr_db)
        link_keys = keys[:, None] + self._links.astype(np.uint64)  # each stream scrambles its key
        self._fading.start(self._link_rows(rows), link_keys.ravel())

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> np.ndarray:
        n_cells = self.scenario.n_cells
        gains = self._fading.draw(self._link_rows(rows), first_slots.repeat(len(self._links)))
        gains = gains.reshape(len(rows), n_cells, n_cells, self.block_slots, -1)
        return np.multiply(gains.transpose(0, 3, 1, 4, 2), self._mean_snr[rows, None], order="C")

    def positions_m(self, row: int, slot: int) -> np.ndarray | None:
        """(cells x users, 2), relative to the users' own sites."""
        if self.scenario.mean_snr_db is not None:
            return None
        return self._offsets_m[row].view(np.float64).reshape(-1, 2).copy()
