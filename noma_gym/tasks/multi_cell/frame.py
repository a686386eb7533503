"""What a frame of a network shows."""

from dataclasses import dataclass

import numpy as np

from noma_gym.rendering import Panel, Snapshot, set_label, share_lines
from noma_gym.tasks.multi_cell.grid import GRIDS


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkSnapshot(Snapshot):
    """Users count on from cell to cell, and their `positions_m` are relative to their own sites."""

    # Of the slot just played.
    settings: np.ndarray  # (cells,) 0 for silence, or 1 + the level's index
    rates: np.ndarray  # (cells x n,) bps/Hz

    @property
    def levels(self) -> list[str]:
        names = ["silent", *(f"{level_db:g} dB" for level_db in self.scenario.power_levels_db)]
        return [names[setting] for setting in self.settings]

    @property
    def sites_m(self) -> np.ndarray:
        """(cells,) as complex numbers. Without a grid they stand in a circle, for the picture."""
        n_cells, spacing_m = self.scenario.n_cells, self.scenario.site_distance_m
        if self.positions_m is not None:
            return spacing_m * GRIDS[n_cells].sites
        half_turn = np.pi / max(n_cells, 2)
        return np.exp(2j * half_turn * np.arange(n_cells)) * spacing_m / (2 * np.sin(half_turn))

    def lines(self) -> list[str]:
        lines, n_users = share_lines(self), self.scenario.n_users
        for cell, level in enumerate(self.levels):
            own = tuple(user for user in self.served if user // n_users == cell)
            earned = f", serves {set_label(own)}, {self.rates[list(own)].sum():.3g} bps/Hz"
            lines.append(f"Cell {cell}: {level}{earned if own else ''}")
        return lines

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        from noma_gym.rendering.panels import SharePanel
        from noma_gym.tasks.multi_cell.panel import MapPanel, RatePanel

        return MapPanel, RatePanel, SharePanel
