"""What a frame shows when reports are late."""

from dataclasses import dataclass

import numpy as np

from noma_gym.rendering import Panel, Snapshot, listing, share_lines


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportSnapshot(Snapshot):
    # Of the slot to come; None after the last.
    reports_db: np.ndarray | None  # (n,)
    snr_db: (
        np.ndarray | None
    )  # (n,) the truth behind them, for pictures alone: a policy may read text

    def lines(self) -> list[str]:
        if self.reports_db is None:
            return [*share_lines(self), "The episode is over."]
        entries = "  ".join(f"{user}={report:.1f}" for user, report in enumerate(self.reports_db))
        title = f"Reports in slot {self.slots_played + 1:,} (dB):"
        return [*share_lines(self), *listing(title, entries)]

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        from noma_gym.rendering.panels import CellPanel, SharePanel
        from noma_gym.tasks.link_adaptation.panel import ReportPanel

        return CellPanel, ReportPanel, SharePanel
