"""Each set's value in the slot to come, as a panel."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from noma_gym.rendering import set_label
from noma_gym.rendering.panels import BLUE, add_bars, changing_title, set_heights

if TYPE_CHECKING:
    from noma_gym.tasks.temporal_fair.frame import ValueSnapshot

_MAX_BARS = 36  # eight users in pairs


class PerformancePanel:
    def __init__(self, axes: Axes, first: "ValueSnapshot") -> None:
        scenario, sets = first.scenario, first.scenario.virtual_users
        table = getattr(scenario.performance, "values", scenario.performance)
        signed = callable(scenario.performance) or (table is not None and np.min(table) < 0)
        top = 1.04 * scenario.max_performance
        axes.set(xlim=(-0.6, len(sets) - 0.4), ylim=(-top if signed else 0, top), ylabel="bps/Hz")
        self._title = changing_title(axes)
        self._bars = add_bars(axes, BLUE)
        (self._dots,) = axes.plot([], [], ".", color=BLUE, markersize=3, markeredgewidth=0)
        if len(sets) <= _MAX_BARS:
            labels = [set_label(users) for users in sets]
            crowded = len(sets) * max(map(len, labels)) > 36
            axes.set_xticks(range(len(sets)), labels, rotation=90 * crowded, fontsize=9 - crowded)
        else:
            axes.set_xlabel("virtual user (action)", labelpad=1)

    def update(self, now: "ValueSnapshot") -> list[Artist]:
        values = now.performance
        if values is None:
            self._title.set_text("The episode is over")
            return [self._title]
        best = set_label(now.scenario.virtual_users[values.argmax()])
        self._title.set_text(f"Performance in slot {now.slots_played + 1:,} (best: {best})")
        if len(values) > _MAX_BARS:
            self._dots.set_data(np.arange(len(values)), values)
            return [self._title, self._dots]
        set_heights(self._bars, values)
        return [self._title, self._bars]
