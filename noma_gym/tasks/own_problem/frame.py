"""What a frame shows of a problem: a grid with a column for each user."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from noma_gym.rendering import Panel, Snapshot, listing, panels, share_lines

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MAX_LABELLED = 10  # lines or users; with more, the numbers do not fit their cells


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemSnapshot(Snapshot):
    """All of these are of the slot just played."""

    title: str
    line_name: str
    grid: np.ndarray  # (lines, n)
    figures: dict[str, float]  # the utility and the metrics

    def lines(self) -> list[str]:
        lines = share_lines(self)
        if not self.slots_played:
            return lines
        figures = (f"{name}={value:.4g}" for name, value in self.figures.items())
        lines += listing(f"Slot {self.slots_played:,}:", figures)
        lines.append(f"{self.title}:")
        for index, values in enumerate(self.grid):
            entries = [f"{user}={values[user]:.3g}" for user in np.flatnonzero(values)]
            name = f"{self.line_name} {index}: " * bool(self.line_name)
            lines.append(f"  {name}{'  '.join(entries) or 'nobody'}")
        return lines

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        return panels.CellPanel, GridPanel, panels.SharePanel


class GridPanel:
    """Zero is white and any other value is blue, since a strong user may need very little power."""

    def __init__(self, axes: Axes, first: ProblemSnapshot) -> None:
        self._image = axes.imshow(first.grid, "Blues", aspect="auto", interpolation="none")
        panels.one_place_for_each_user(axes, first.scenario.n_users)
        axes.locator_params("y", nbins=6, integer=True, min_n_ticks=1)
        axes.set_ylabel(first.line_name, parse_math=False)
        axes.yaxis.set_visible(bool(first.line_name))
        self._title = panels.changing_title(axes)
        self._title.set_parse_math(False)
        cells = np.ndindex(first.grid.shape) if max(first.grid.shape) <= _MAX_LABELLED else ()
        self._labels = {
            (line, user): axes.text(user, line, "", ha="center", va="center", size=7)
            for line, user in cells
        }

    def update(self, now: ProblemSnapshot) -> list[Artist]:
        darkest = now.grid.max() or 1
        self._image.set(data=np.ma.masked_equal(now.grid, 0), clim=(-darkest / 3, darkest))
        for cell, label in self._labels.items():
            value = now.grid[cell]
            label.set(
                text=f"{value:.2g}" if value else "", color="w" if value > darkest / 2 else "k"
            )
        title = f"{now.title} (darkest {now.grid.max():.3g}); utility {now.figures['utility']:.4g}"
        self._title.set_text(title if now.slots_played else "Nothing was played yet")
        return [self._title, self._image, *self._labels.values()]
