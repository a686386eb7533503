"""What a frame shows, read from one cell between two slots."""

from dataclasses import dataclass

import numpy as np

from noma_gym.envs import EpisodeBatch
from noma_gym.scenario import Scenario

_ROUNDING_SLOTS = 1e-6


@dataclass(frozen=True, eq=False)
class Snapshot:
    scenario: Scenario
    slots_played: int
    served: tuple[int, ...]  # in the slot just played
    performance: np.ndarray | None  # (m,) bps/Hz in the slot to come; None after the last
    positions_m: np.ndarray | None  # (n, 2); None when users have no places
    shares: np.ndarray  # (n,)
    violation_slots: np.ndarray  # (n,) each user's part of V_t

    @property
    def off_pace(self) -> np.ndarray:
        """(n,) True for the users whose share is outside its bounds."""
        return self.violation_slots > _ROUNDING_SLOTS

    @property
    def headline(self) -> str:
        return (
            f"Slot {self.slots_played:,} of {self.scenario.horizon:,}   "
            f"served: {set_label(self.served) or 'nobody yet'}   "
            f"violation: {self.violation_slots.sum():,.1f} slots"
        )


def take_snapshot(episodes: EpisodeBatch, row: int) -> Snapshot:
    episodes.require_started()
    scenario, slot, counts = episodes.scenario, int(episodes.slots[row]), episodes.counts[row]
    lag = scenario.quotas.lower * (slot / scenario.horizon) - counts
    lead = counts - scenario.quotas.upper * (slot / scenario.horizon)
    return Snapshot(
        scenario=scenario,
        slots_played=slot,
        served=scenario.virtual_users[episodes.last_actions[row]] if slot else (),
        performance=episodes.performance[row] if slot < scenario.horizon else None,
        positions_m=episodes.source.positions_m(row, min(slot, scenario.horizon - 1)),
        shares=counts / max(slot, 1),
        violation_slots=np.maximum(0, np.maximum(lag, lead)),
    )


def share_bounds(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The whole-slot quotas as shares, since those are what the violation counts against."""
    return scenario.quotas.lower / scenario.horizon, scenario.quotas.upper / scenario.horizon


def set_label(users: tuple[int, ...]) -> str:
    return "+".join(map(str, users))
