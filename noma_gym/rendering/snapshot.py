"""What a frame shows, of one episode between two slots."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypedDict

import numpy as np

from noma_gym.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_ROUNDING_SLOTS = 1e-6


class Ledger(TypedDict):
    """The fields that every `Snapshot` needs."""

    scenario: Scenario
    slots_played: int
    served: tuple[int, ...]
    positions_m: np.ndarray | None
    shares: np.ndarray
    violation_slots: np.ndarray


class Panel(Protocol):
    """It draws its fixed parts once, and `update` returns the rest. `first` is its task's."""

    def __init__(self, axes: "Axes", first: Any) -> None: ...
    def update(self, now: Any) -> "list[Artist]": ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot(ABC):
    """A task's subclass adds what it knows of the slot to come, and says how to show it."""

    scenario: Scenario
    slots_played: int
    served: tuple[int, ...]  # in the slot just played
    positions_m: np.ndarray | None  # (n, 2); None when users have no places
    shares: np.ndarray  # (n,)
    violation_slots: np.ndarray  # (n,) each user's part of V_t
    failed: tuple[int, ...] = ()  # those of `served` that did not decode

    @abstractmethod
    def lines(self) -> list[str]:
        """The text under the headline."""

    @abstractmethod
    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        """The picture's left half, and the top and bottom of its right."""

    @property
    def off_pace(self) -> np.ndarray:
        """(n,) True for the users whose share is outside its bounds."""
        return self.violation_slots > _ROUNDING_SLOTS

    @property
    def share_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The whole-slot quotas as shares, since those are what the violation counts against."""
        quotas, n_users = self.scenario.quotas, len(self.shares)  # they repeat in each cell
        lower, upper = np.resize(quotas.lower, n_users), np.resize(quotas.upper, n_users)
        return lower / quotas.window_slots, upper / quotas.window_slots

    @property
    def headline(self) -> str:
        scenario = self.scenario
        parts = [f"Slot {self.slots_played:,} of {scenario.horizon:,}"]
        if scenario.has_windows:
            window = min(self.slots_played, scenario.horizon - 1) // scenario.fairness_window
            parts.append(
                f"window {window + 1:,} of {scenario.horizon // scenario.fairness_window:,}"
            )
        nobody = "nobody" if self.slots_played else "nobody yet"
        parts.append(f"served: {set_label(self.served) or nobody}")
        if self.failed:
            parts.append(f"failed: {set_label(self.failed)}")
        return "   ".join([*parts, f"violation: {self.violation_slots.sum():,.1f} slots"])


def set_label(users: tuple[int, ...]) -> str:
    return "+".join(map(str, users))
