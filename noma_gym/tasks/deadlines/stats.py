"""What results say about packets, beside what they say in every task."""

import dataclasses

import numpy as np

from noma_gym.envs import Episode, EpisodeStats, Played
from noma_gym.scenario import Scenario


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class PacketEpisode(Episode):
    """Here `violation_slots` is V in packets, and `worst_share_violation` is the furthest that a
    user's fraction of its deliverable packets ended below `min_delivery`.

    A delay counts the slots of arrival and of completion. Where there is no packet to count, a
    ratio is 1 and a delay is 0.
    """

    delivery_ratio: float  # of all packets that arrived, deliverable or not
    user_delivery_ratios: np.ndarray  # (n,) the same
    goodput_mbit_s: float  # in whole packets
    mean_delay_ms: float  # of the packets that were delivered
    p99_delay_ms: float


class PacketStats(EpisodeStats):
    """`queues` and `delays` are the batch's own, and are copied as its episodes end."""

    def __init__(self, scenario: Scenario, queues: np.ndarray, delays: np.ndarray) -> None:
        super().__init__(scenario, len(queues))
        self._queues, self._delays = queues, delays

    def record(self, episodes: Played) -> None:
        super().record(episodes)
        if self.slots == self.scenario.horizon:
            self._queues, self._delays = self._queues.copy(), self._delays.copy()

    def episode(self, row: int, counts: np.ndarray) -> PacketEpisode:
        scenario, queues, delays = self.scenario, self._queues[row], self._delays[row]
        delivered, arrived, closed = queues["delivered"], queues["tail"], queues["closed"]
        missed = np.maximum(0, closed * np.array(scenario.min_delivery) - delivered)
        violation, n_delivered = float(missed.sum()), int(delivered.sum())
        delays_ms = 1e3 * scenario.slot_s * np.arange(1, len(delays) + 1) * bool(n_delivered)
        shared = dataclasses.replace(
            super().episode(row, counts),
            violation_slots=violation,
            value=(n_delivered - scenario.penalty * violation) / self.slots,
            worst_share_violation=float((missed / np.maximum(closed, 1)).max()),
        )
        return PacketEpisode(
            **vars(shared),
            delivery_ratio=n_delivered / int(arrived.sum()) if arrived.any() else 1.0,
            user_delivery_ratios=np.where(arrived, delivered / np.maximum(arrived, 1), 1.0),
            goodput_mbit_s=int(queues["delivered_bits"].sum())
            / (self.slots * scenario.slot_s)
            / 1e6,
            mean_delay_ms=float(delays @ delays_ms) / max(1, n_delivered),
            p99_delay_ms=float(delays_ms[np.searchsorted(100 * delays.cumsum(), 99 * n_delivered)]),
        )
