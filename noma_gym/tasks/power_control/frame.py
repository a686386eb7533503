"""What a frame shows of powers and rates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from noma_gym.rendering import Panel, Snapshot, listing, panels, share_lines

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MAX_LISTED = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerSnapshot(Snapshot):
    powers: np.ndarray  # (n,) fractions, in the slot just played
    rates: np.ndarray  # (n,) bps/Hz, likewise
    snr_db: np.ndarray | None  # (n,) in the slot to come; None after the last

    def lines(self) -> list[str]:
        lines = share_lines(self)
        if self.served:
            sent = (
                f"{user}={self.powers[user]:.3g}/{self.rates[user]:.3g}" for user in self.served
            )
            title = f"Sent in slot {self.slots_played:,} (power fraction/bps/Hz earned):"
            lines += listing(title, sent)
        if self.snr_db is None:
            return [*lines, "The episode is over."]
        entries = (f"{user}={level:.1f}" for user, level in enumerate(self.snr_db))
        return lines + listing(f"SNR in slot {self.slots_played + 1:,} (dB):", entries)

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        return panels.CellPanel, RatePanel, panels.SharePanel


class RatePanel:
    def __init__(self, axes: Axes, first: PowerSnapshot) -> None:
        scenario, n_users = first.scenario, first.scenario.n_users
        axes.set(ylim=(0, 1.25 * (scenario.max_rate or scenario.max_performance)), ylabel="bps/Hz")
        panels.one_place_for_each_user(axes, n_users)
        self._title = panels.changing_title(axes)
        self._bars = panels.add_bars(axes, panels.BLUE, "rate earned")
        self._least = panels.add_levels(axes, scenario.min_rate, "k", "min_rate")
        axes.legend(loc="upper right", ncols=2, frameon=False, borderaxespad=0)

    def update(self, now: PowerSnapshot) -> list[Artist]:
        parts = [f"{now.powers[user]:.1%} to {user}" for user in now.served]
        listed = ", ".join(parts) if len(parts) <= _MAX_LISTED else f"to {len(parts)} users"
        title = f"Power in slot {now.slots_played:,}: {listed or 'none'}"
        self._title.set_text(title if now.slots_played else "Nothing was sent yet")
        panels.set_heights(self._bars, now.rates)
        return [self._title, self._bars, self._least]
