"""What a frame shows, of one episode between two slots."""

from dataclasses import dataclass

import numpy as np

from noma_gym.scenario import Scenario

_ROUNDING_SLOTS = 1e-6


@dataclass(frozen=True, eq=False)
class Snapshot:
    scenario: Scenario
    slots_played: int
    served: tuple[int, ...]  # in the slot just played
    positions_m: np.ndarray | None  # (n, 2); None when users have no places
    shares: np.ndarray  # (n,)
    violation_slots: np.ndarray  # (n,) each user's part of V_t
    # These describe the slot to come, and are None after the last.
    performance: np.ndarray | None = None  # (m,) bps/Hz, unless reports are late
    reports_db: np.ndarray | None = None  # (n,) if they are
    snr_db: np.ndarray | None = None  # (n,) the truth behind them
    failed: tuple[int, ...] = ()  # those of `served` that did not decode

    @property
    def off_pace(self) -> np.ndarray:
        """(n,) True for the users whose share is outside its bounds."""
        return self.violation_slots > _ROUNDING_SLOTS

    @property
    def headline(self) -> str:
        scenario = self.scenario
        parts = [f"Slot {self.slots_played:,} of {scenario.horizon:,}"]
        if scenario.has_windows:
            window = min(self.slots_played, scenario.horizon - 1) // scenario.fairness_window
            parts.append(
                f"window {window + 1:,} of {scenario.horizon // scenario.fairness_window:,}"
            )
        parts.append(f"served: {set_label(self.served) or 'nobody yet'}")
        if self.failed:
            parts.append(f"failed: {set_label(self.failed)}")
        return "   ".join([*parts, f"violation: {self.violation_slots.sum():,.1f} slots"])


def share_bounds(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The whole-slot quotas as shares, since those are what the violation counts against."""
    quotas = scenario.quotas
    return quotas.lower / quotas.window_slots, quotas.upper / quotas.window_slots


def set_label(users: tuple[int, ...]) -> str:
    return "+".join(map(str, users))
