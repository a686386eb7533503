"""What results say about packets, beside what they say in every task."""

import dataclasses
from typing import SupportsFloat

import numpy as np

from noma_gym.envs import Episode, EpisodeStats, Played
from noma_gym.scenario import Scenario

_SATISFIED_PERCENT = 99  # of its packets, which a user must exceed in 3GPP TR 38.838
_ROUNDING_PACKETS = 1e-9  # 0.55 x 100 comes out above 55


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class PacketEpisode(Episode):
    """Here `violation_slots` is V in packets, and `worst_share_violation` is the furthest that a
    user's fraction of its deliverable packets ended below `min_delivery`.

    A delay counts the slots of arrival and of completion. A ratio or a delay is NaN where there
    is no packet to count.
    """

    delivery_ratio: float  # of all packets that arrived, deliverable or not
    user_delivery_ratios: np.ndarray  # (n,) the same
    satisfied_users: float  # of the users with packets, those who got more than 99% in time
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
        missed = closed * np.array(scenario.min_delivery) - delivered
        missed[missed < _ROUNDING_PACKETS] = 0
        violation, n_delivered = float(missed.sum()), int(delivered.sum())
        bits = int(queues["delivered_bits"].sum())
        delays_ms = 1e3 * scenario.slot_s * np.arange(1, len(delays) + 1)
        p99_delay_ms = delays_ms[np.searchsorted(100 * delays.cumsum(), 99 * n_delivered)]
        n_satisfied = np.sum(100 * delivered > _SATISFIED_PERCENT * arrived)
        shared = dataclasses.replace(
            super().episode(row, counts),
            violation_slots=violation,
            value=(n_delivered - scenario.penalty * violation) / self.slots,
            worst_share_violation=float((missed / np.maximum(closed, 1)).max()),
        )
        return PacketEpisode(
            **vars(shared),
            delivery_ratio=_ratio(n_delivered, arrived.sum()),
            user_delivery_ratios=delivered / np.where(arrived, arrived, np.nan),
            satisfied_users=_ratio(n_satisfied, np.count_nonzero(arrived)),
            goodput_mbit_s=bits / (self.slots * scenario.slot_s) / 1e6,
            mean_delay_ms=_ratio(delays @ delays_ms, n_delivered),
            p99_delay_ms=float(p99_delay_ms) if n_delivered else np.nan,
        )


def _ratio(amount: SupportsFloat, count: SupportsFloat) -> float:
    return float(amount) / (float(count) or np.nan)
