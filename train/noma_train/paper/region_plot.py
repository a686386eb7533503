"""A picture of the feasible region of two or three users."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from noma_gym.fairness import Region, VirtualUsers, feasible_region, membership_matrix
from noma_train.runtime import format_set, panel

_LIMITS = (-0.1, 1.2)
_BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
_EYE = np.array([0.88, 0.36, 0.31])  # the unit vector from the region to the viewer


def _in_order(corners: np.ndarray) -> np.ndarray:
    """The corners of a flat convex polygon, in order around it."""
    centred = corners - corners.mean(axis=0)
    across, along = np.linalg.svd(centred)[2][:2] @ centred.T
    return corners[np.argsort(np.arctan2(along, across))]


def _draw_solid(axes: Any, corners: np.ndarray, region: Region) -> None:
    """Faces that look at the viewer are shaded, and the edges of the others dotted."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

    for normal, bound in zip(*region, strict=True):
        face = _in_order(corners[corners @ normal == bound])
        facing = normal @ _EYE / np.linalg.norm(normal)
        axes.plot(*np.vstack([face, face[0]]).T, "C0-" if facing > 0 else "C0:", linewidth=1.2)
        if facing > 0:
            axes.add_collection3d(
                Poly3DCollection([face], facecolor=to_rgba("C0", 0.55 - 0.4 * facing))
            )
    elevation, azimuth = np.degrees([np.arcsin(_EYE[2]), np.arctan2(_EYE[1], _EYE[0])])
    axes.view_init(elevation, azimuth)
    axes.set_proj_type("ortho")
    axes.set_box_aspect((1, 1, 1), zoom=0.92)
    axes.grid(False)
    axes.computed_zorder = False  # or the faces hide the marks


def draw_region(
    virtual_users: VirtualUsers, n_users: int, marks: Mapping[str, Any] | None = None
) -> Figure:
    """Each corner is a virtual user served alone. `marks` are labelled shares to show as well."""
    corners = membership_matrix(virtual_users, n_users)
    options: dict[str, Any] = {"projection": "3d", "zlabel": "$w_2$"} if n_users == 3 else {}
    axes: Any  # flat or solid
    title = "Feasible shares, where $w_i$ is that of user $i$"
    with panel("$w_0$", "$w_1$", height_inches=3.3, title=title, **options) as (figure, axes):
        if n_users == 2:
            axes.fill(
                *_in_order(corners).T, facecolor=to_rgba("C0", 0.3), edgecolor="C0", linewidth=1.5
            )
            axes.set_aspect("equal")
        else:
            _draw_solid(axes, corners, feasible_region(virtual_users, n_users))
        axes.plot(*corners.T, "o", color="C0")
        for corner, group in zip(corners, virtual_users, strict=True):
            axes.text(*(corner + 0.04), format_set(group), size=7, bbox=_BACKING)
        for (label, shares), style in zip((marks or {}).items(), ("C1X", "k+"), strict=False):
            axes.plot(*np.array([shares]).T, style, markersize=7, label=label)
        for name in "xyz"[:n_users]:
            axes.set(**{f"{name}lim": _LIMITS, f"{name}ticks": (0, 0.5, 1)})
    return figure
