"""What a frame shows of the queues."""

from dataclasses import dataclass

import numpy as np

from noma_gym.rendering import Panel, Snapshot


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
        from noma_gym.rendering.panels import CellPanel
        from noma_gym.tasks.deadlines.panel import DeliveryPanel, QueuePanel

        return CellPanel, QueuePanel, DeliveryPanel
