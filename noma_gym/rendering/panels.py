"""The panels that tasks share, and the parts from which they make their own.

Every env loads this file, so it imports matplotlib only where it draws.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from noma_gym.rendering.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.patches import Polygon
    from matplotlib.path import Path
    from matplotlib.text import Text
    from numpy.typing import ArrayLike

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, RED, SKY = "#0072b2", "#e69f00", "#d55e00", "#56b4e9"
_FAILED = "white"  # a hollow disc
FEW_USERS = 10


def add_bars(axes: Axes, colour: str, label: str = "") -> Polygon:
    """One outline for all bars draws many times faster than a rectangle for each."""
    return axes.fill([0], [0], facecolor=colour, linewidth=0, label=label)[0]


def set_heights(bars: Polygon, heights: np.ndarray) -> None:
    x = np.arange(len(heights))[:, None] + np.array([-0.35, -0.35, 0.35, 0.35])
    y = heights[:, None] * np.array([0, 1, 1, 0])
    bars.set_xy(np.column_stack([x.ravel(), y.ravel()]))


def add_levels(axes: Axes, levels: ArrayLike, style: str, label: str) -> Line2D:
    """A line across each user's bar."""
    x = np.arange(np.size(levels))[:, None] + np.array([-0.45, 0.45, np.nan])
    return axes.plot(x.ravel(), np.repeat(levels, 3), style, label=label)[0]


def _numeral(number: int, size_pt: float) -> Path:
    """Outlines, since laying out fifty texts would take longer than the rest of the frame."""
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import Affine2D

    path = TextPath((0, 0), str(number), size=size_pt)
    corners = np.asarray(path.vertices)[np.asarray(path.codes) != path.CLOSEPOLY]
    return path.transformed(Affine2D().translate(*-(corners.min(0) + corners.max(0)) / 2))


def changing_title(axes: Axes) -> Text:
    return axes.set_title("", y=1)  # a fixed y, or hiding the title moves it


def one_place_for_each_user(axes: Axes, n_users: int) -> None:
    axes.set_xlim(-0.6, n_users - 0.4)
    axes.locator_params("x", nbins=20, integer=True, steps=[1, 2, 5], min_n_ticks=1)


class CellPanel:
    def __init__(self, axes: Axes, first: Snapshot) -> None:
        from matplotlib import collections, patches, path, transforms

        scenario, n_users = first.scenario, first.scenario.n_users
        outer_m, inner_m = scenario.outer_radius_m, scenario.inner_radius_m
        reach_m = 1.1 * outer_m
        axes.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m), aspect="equal")
        if first.positions_m is None:
            axes.set_title("Users (this scenario gives them no places)")
            axes.set_axis_off()
        else:
            axes.set(title="Cell", xlabel="metres from the base station")
            ring = patches.Wedge((0, 0), outer_m, 0, 360, width=outer_m - inner_m, color="0.93")
            axes.add_patch(ring)
        angles = 2 * np.pi * np.arange(n_users) / n_users
        self._circle_m = 0.95 * outer_m * np.column_stack([np.sin(angles), np.cos(angles)])

        size_pt = float(np.interp(n_users, [FEW_USERS, 50], [19, 12]))
        (self._beams,) = axes.plot([], [], color=ORANGE, linewidth=2.5)
        (self._station,) = axes.plot(0, 0, "k^", markersize=11)
        self._disc = path.Path.circle(radius=size_pt / 2)
        self._numerals = [_numeral(user, 0.58 * size_pt) for user in range(n_users)]
        self._users = collections.PathCollection(
            [], sizes=[1], offset_transform=axes.transData, linewidth=0.8
        )
        self._users.set_transform(transforms.Affine2D())
        axes.add_collection(self._users, autolim=False)

    def update(self, now: Snapshot) -> list[Artist]:
        places_m = self._circle_m if now.positions_m is None else now.positions_m
        served_m = places_m[list(now.served)]
        self._beams.set_data(np.hstack([0 * served_m, served_m]).reshape(-1, 2).T)
        # Each disc is followed by its numeral, so that close users cover each other cleanly.
        order = sorted(range(len(places_m)), key=now.served.__contains__)
        n_waiting, n_served = len(order) - len(now.served), len(now.served)
        colours = dict.fromkeys(now.served, ORANGE) | dict.fromkeys(now.failed, _FAILED)
        self._users.set(
            paths=[path for user in order for path in (self._disc, self._numerals[user])],
            offsets=places_m[order].repeat(2, axis=0),
            facecolor=[each for user in order for each in (colours.get(user, SKY), "black")],
            edgecolor=["white", "none"] * n_waiting + ["black", "none"] * n_served,
        )
        return [self._beams, self._station, self._users]


class SharePanel:
    def __init__(self, axes: Axes, first: Snapshot) -> None:
        n_users = len(first.shares)
        axes.set(ylim=(0, 1.04), xlabel="user", ylabel="share of slots")
        one_place_for_each_user(axes, n_users)
        if n_users > FEW_USERS:  # shares near 1/n would vanish on a linear axis
            axes.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
            axes.set_yticks([0, 0.02, 0.1, 0.25, 0.5, 1])
        self._within = add_bars(axes, SKY, "within bounds")
        self._outside = add_bars(axes, RED, "outside")
        lower, upper = first.share_bounds
        self._least = add_levels(axes, lower, "k", "minimum")
        self._most = add_levels(axes, upper, "k:", "maximum")
        axes.legend(
            loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=4, frameon=False, columnspacing=1
        )

    def update(self, now: Snapshot) -> list[Artist]:
        set_heights(self._within, now.shares * ~now.off_pace)
        set_heights(self._outside, now.shares * now.off_pace)
        return [self._within, self._outside, self._least, self._most]
