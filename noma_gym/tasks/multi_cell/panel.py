"""The sites with their levels and users, and the users' rates, as panels."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import RegularPolygon

from noma_gym.rendering.panels import (
    ORANGE,
    SKY,
    add_bars,
    one_place_for_each_user,
    set_heights,
)

if TYPE_CHECKING:
    from noma_gym.tasks.multi_cell.frame import NetworkSnapshot


def _points(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real.ravel(), places.imag.ravel()])


class MapPanel:
    """A cell is the darker the more power it sends at."""

    def __init__(self, axes: Axes, first: "NetworkSnapshot") -> None:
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
        (self._beams,) = axes.plot([], [], color=ORANGE, linewidth=2.5)
        (self._sites,) = axes.plot(*sites_m, "k^", markersize=10)
        (self._waiting,) = axes.plot([], [], "o", color=SKY, mec="white", markersize=8)
        (self._served,) = axes.plot([], [], "o", color=ORANGE, mec="black", markersize=8)

    def update(self, now: "NetworkSnapshot") -> list[Artist]:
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
    def __init__(self, axes: Axes, first: "NetworkSnapshot") -> None:
        scenario = first.scenario
        highest = scenario.max_rate or scenario.max_performance / scenario.n_cells
        axes.set(title="Rates in the last slot, cell by cell", ylim=(0, highest), ylabel="bps/Hz")
        one_place_for_each_user(axes, len(first.rates))
        for cell in range(1, scenario.n_cells):
            axes.axvline(cell * scenario.n_users - 0.5, color="0.8", linewidth=0.8)
        self._bars = add_bars(axes, ORANGE)

    def update(self, now: "NetworkSnapshot") -> list[Artist]:
        set_heights(self._bars, now.rates)
        return [self._bars]
