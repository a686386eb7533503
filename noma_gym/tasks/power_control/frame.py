"""What a frame shows of powers and rates."""

from dataclasses import dataclass

import numpy as np

from noma_gym.rendering import Panel, Snapshot, listing, share_lines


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
            lines += listing(title, "  ".join(sent))
        if self.snr_db is None:
            return [*lines, "The episode is over."]
        entries = "  ".join(f"{user}={level:.1f}" for user, level in enumerate(self.snr_db))
        return lines + listing(f"SNR in slot {self.slots_played + 1:,} (dB):", entries)

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        from noma_gym.rendering.panels import CellPanel, SharePanel
        from noma_gym.tasks.power_control.panel import RatePanel

        return CellPanel, RatePanel, SharePanel
