"""What a frame of the paper's task shows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from noma_gym.rendering import Panel, Snapshot, listing, panels, set_label, share_lines

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MAX_BARS = 36  # eight users in pairs
_MAX_LISTED = 21  # six users in pairs


@dataclass(frozen=True, eq=False, kw_only=True)
class ValueSnapshot(Snapshot):
    performance: np.ndarray | None  # (m,) bps/Hz in the slot to come; None after the last

    def lines(self) -> list[str]:
        values, sets = self.performance, self.scenario.virtual_users
        if values is None:
            return [*share_lines(self), "The episode is over."]
        listed, which = np.arange(len(sets)), ""
        if len(sets) > _MAX_LISTED:
            listed = np.argsort(-values, kind="stable")[:_MAX_LISTED]
            which = f", best {_MAX_LISTED} of {len(sets):,}"
        entries = (f"{set_label(sets[index])}={values[index]:.3g}" for index in listed)
        title = f"Performance in slot {self.slots_played + 1:,} (bps/Hz{which}):"
        return [*share_lines(self), *listing(title, entries)]

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        return panels.CellPanel, PerformancePanel, panels.SharePanel


class PerformancePanel:
    def __init__(self, axes: Axes, first: ValueSnapshot) -> None:
        scenario, sets = first.scenario, first.scenario.virtual_users
        table = getattr(scenario.performance, "values", scenario.performance)
        signed = callable(scenario.performance) or (table is not None and np.min(table) < 0)
        top = 1.04 * scenario.max_performance
        axes.set(xlim=(-0.6, len(sets) - 0.4), ylim=(-top if signed else 0, top), ylabel="bps/Hz")
        self._title = panels.changing_title(axes)
        self._bars = panels.add_bars(axes, panels.BLUE)
        (self._dots,) = axes.plot([], [], ".", color=panels.BLUE, markersize=3, markeredgewidth=0)
        if len(sets) <= _MAX_BARS:
            labels = [set_label(users) for users in sets]
            crowded = len(sets) * max(map(len, labels)) > 36
            axes.set_xticks(range(len(sets)), labels, rotation=90 * crowded, fontsize=9 - crowded)
        else:
            axes.set_xlabel("virtual user (action)", labelpad=1)

    def update(self, now: ValueSnapshot) -> list[Artist]:
        values = now.performance
        if values is None:
            self._title.set_text("The episode is over")
            return [self._title]
        best = set_label(now.scenario.virtual_users[values.argmax()])
        self._title.set_text(f"Performance in slot {now.slots_played + 1:,} (best: {best})")
        if len(values) > _MAX_BARS:
            self._dots.set_data(np.arange(len(values)), values)
            return [self._title, self._dots]
        panels.set_heights(self._bars, values)
        return [self._title, self._bars]
