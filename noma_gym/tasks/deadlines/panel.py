"""The queues, and the deliveries against their floors, as panels."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from noma_gym.rendering.panels import (
    BLUE,
    ORANGE,
    RED,
    SKY,
    add_bars,
    one_place_for_each_user,
    set_heights,
)
from noma_gym.tasks.deadlines.task import full_bits

if TYPE_CHECKING:
    from noma_gym.tasks.deadlines.frame import QueueSnapshot

_URGENT_SLOTS = 3


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=3, frameon=False)


class QueuePanel:
    """The axis reaches a third of what the longest deadline can carry. Taller bars end there."""

    def __init__(self, axes: Axes, first: "QueueSnapshot") -> None:
        scenario = first.scenario
        top_kbit = full_bits(scenario) * max(1, max(scenario.deadline_slots) / 3) / 1e3
        axes.set(ylim=(0, top_kbit), ylabel="queue (kbit)")
        one_place_for_each_user(axes, scenario.n_users)
        self._later = add_bars(axes, BLUE, "waiting")
        self._urgent = add_bars(axes, ORANGE, f"oldest packet due within {_URGENT_SLOTS} slots")
        _legend_above(axes)

    def update(self, now: "QueueSnapshot") -> list[Artist]:
        is_urgent = now.due_slots <= _URGENT_SLOTS
        set_heights(self._later, now.backlog_bits / 1e3 * ~is_urgent)
        set_heights(self._urgent, now.backlog_bits / 1e3 * is_urgent)
        return [self._later, self._urgent]


class DeliveryPanel:
    def __init__(self, axes: Axes, first: "QueueSnapshot") -> None:
        n_users = first.scenario.n_users
        axes.set(ylim=(0, 1.04), xlabel="user", ylabel="delivered / deliverable")
        one_place_for_each_user(axes, n_users)
        self._met, self._missed = add_bars(axes, SKY, "floor met"), add_bars(axes, RED, "missed")
        x = (np.arange(n_users)[:, None] + np.array([-0.45, 0.45, np.nan])).ravel()
        (self._floors,) = axes.plot(
            x, np.repeat(first.scenario.min_delivery, 3), "k", label="floor"
        )
        _legend_above(axes)

    def update(self, now: "QueueSnapshot") -> list[Artist]:
        ratios = now.delivered / np.maximum(now.closed, 1)
        set_heights(self._met, ratios * ~now.off_pace)
        set_heights(self._missed, ratios * now.off_pace)
        return [self._met, self._missed, self._floors]
