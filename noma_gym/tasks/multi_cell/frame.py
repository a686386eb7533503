"""What a frame of a network shows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from noma_gym.rendering import Panel, Snapshot, panels, set_label, share_lines
from noma_gym.tasks.multi_cell.grid import GRIDS

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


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
        return MapPanel, RatePanel, panels.SharePanel


def _points(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real.ravel(), places.imag.ravel()])


class MapPanel:
    """A cell is the darker the more power it sends at."""

    def __init__(self, axes: Axes, first: NetworkSnapshot) -> None:
        from matplotlib.patches import RegularPolygon

        self._radius_m = radius_m = first.scenario.site_distance_m / np.sqrt(3)
        sites_m = _points(first.sites_m)
        reach_m = 1.05 * max(radius_m, first.scenario.outer_radius_m)
        x_m, y_m = zip(sites_m.min(axis=1) - reach_m, sites_m.max(axis=1) + reach_m, strict=True)
        axes.set(xlim=x_m, ylim=y_m, aspect="equal")
        if first.positions_m is None:
            axes.set_title("Cells (this scenario gives them no places)")
            axes.set_axis_off()
        else:
            axes.set(title="Cells (the grid wraps around)", xlabel="metres from site 0")
        self._areas = [
            axes.add_patch(RegularPolygon(site, 6, radius=radius_m, edgecolor="0.6"))
            for site in sites_m.T
        ]
        self._labels = [axes.text(x, y + 0.62 * radius_m, "", ha="center") for x, y in sites_m.T]
        (self._beams,) = axes.plot([], [], color=panels.ORANGE, linewidth=2.5)
        (self._sites,) = axes.plot(*sites_m, "k^", markersize=10)
        (self._waiting,) = axes.plot([], [], "o", color=panels.SKY, mec="white", markersize=8)
        (self._served,) = axes.plot([], [], "o", color=panels.ORANGE, mec="black", markersize=8)

    def update(self, now: NetworkSnapshot) -> list[Artist]:
        n_users, n_levels = now.scenario.n_users, len(now.scenario.power_levels_db)
        for cell, (area, label) in enumerate(zip(self._areas, self._labels, strict=True)):
            area.set_facecolor(str(1 - 0.2 * now.settings[cell] / n_levels))
            label.set_text(f"{cell}: {now.levels[cell]}")
        sites_m, served = now.sites_m.repeat(n_users), list(now.served)
        offsets_m = self._radius_m / 2 * np.exp(2j * np.pi * np.arange(len(sites_m)) / n_users)
        if now.positions_m is not None:
            offsets_m = now.positions_m @ np.array([1, 1j])
        users_m = sites_m + offsets_m
        beams_m = np.column_stack([sites_m, users_m, sites_m + np.nan])[served]
        self._beams.set_data(_points(beams_m))
        self._waiting.set_data(_points(users_m))
        self._served.set_data(_points(users_m[served]))
        return [*self._areas, self._beams, self._sites, self._waiting, self._served, *self._labels]


class RatePanel:
    def __init__(self, axes: Axes, first: NetworkSnapshot) -> None:
        scenario = first.scenario
        highest = scenario.max_rate or scenario.max_performance / scenario.n_cells
        axes.set(title="Rates in the last slot, cell by cell", ylim=(0, highest), ylabel="bps/Hz")
        panels.one_place_for_each_user(axes, len(first.rates))
        for cell in range(1, scenario.n_cells):
            axes.axvline(cell * scenario.n_users - 0.5, color="0.8", linewidth=0.8)
        self._bars = panels.add_bars(axes, panels.ORANGE)

    def update(self, now: NetworkSnapshot) -> list[Artist]:
        panels.set_heights(self._bars, now.rates)
        return [self._bars]
