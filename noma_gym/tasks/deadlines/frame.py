"""What a frame shows of the queues."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from noma_gym.rendering import Panel, Snapshot, panels
from noma_gym.scenario.deadlines import full_bits

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_URGENT_SLOTS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class QueueSnapshot(Snapshot):
    """Each array is (n,). Its `violation_slots` are in packets."""

    backlog_bits: np.ndarray
    queued: np.ndarray  # packets
    due_slots: np.ndarray  # that the oldest has left, or 0
    delivered: np.ndarray
    closed: np.ndarray

    @property
    def headline(self) -> str:
        return super().headline.removesuffix("slots") + "packets"

    def lines(self) -> list[str]:
        lines = ["  user  packets       kbit  due in  delivered  floor"]
        for user, floor in enumerate(self.scenario.min_delivery):
            delivered = f"{self.delivered[user]}/{self.closed[user]}"
            lines.append(
                f"{'*' if user in self.served else ' '} {user:4}  {self.queued[user]:7}  "
                f"{self.backlog_bits[user] / 1e3:9.1f}  {self.due_slots[user] or '-':>6}  "
                f"{delivered:>9}  {floor:5.0%}{'  below' * int(self.off_pace[user])}"
            )
        return lines

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        return panels.CellPanel, QueuePanel, DeliveryPanel


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=3, frameon=False)


class QueuePanel:
    """The axis reaches a third of what the longest deadline can carry. Taller bars end there."""

    def __init__(self, axes: Axes, first: QueueSnapshot) -> None:
        scenario = first.scenario
        top_kbit = full_bits(scenario) * max(1, max(scenario.deadline_slots) / 3) / 1e3
        axes.set(ylim=(0, top_kbit), ylabel="queue (kbit)")
        panels.one_place_for_each_user(axes, scenario.n_users)
        self._later = panels.add_bars(axes, panels.BLUE, "waiting")
        label = f"oldest packet due within {_URGENT_SLOTS} slots"
        self._urgent = panels.add_bars(axes, panels.ORANGE, label)
        _legend_above(axes)

    def update(self, now: QueueSnapshot) -> list[Artist]:
        is_urgent = now.due_slots <= _URGENT_SLOTS
        panels.set_heights(self._later, now.backlog_bits / 1e3 * ~is_urgent)
        panels.set_heights(self._urgent, now.backlog_bits / 1e3 * is_urgent)
        return [self._later, self._urgent]


class DeliveryPanel:
    def __init__(self, axes: Axes, first: QueueSnapshot) -> None:
        axes.set(ylim=(0, 1.04), xlabel="user", ylabel="delivered / deliverable")
        panels.one_place_for_each_user(axes, first.scenario.n_users)
        self._met = panels.add_bars(axes, panels.SKY, "floor met")
        self._missed = panels.add_bars(axes, panels.RED, "missed")
        self._floors = panels.add_levels(axes, first.scenario.min_delivery, "k", "floor")
        _legend_above(axes)

    def update(self, now: QueueSnapshot) -> list[Artist]:
        ratios = now.delivered / np.maximum(now.closed, 1)
        panels.set_heights(self._met, ratios * ~now.off_pace)
        panels.set_heights(self._missed, ratios * now.off_pace)
        return [self._met, self._missed, self._floors]
