"""What a frame shows when reports are late."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from noma_gym.rendering import Panel, Snapshot, listing, panels, share_lines

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportSnapshot(Snapshot):
    # Of the slot to come; None after the last.
    reports_db: np.ndarray | None  # (n,)
    snr_db: np.ndarray | None  # (n,) the truth, for pictures alone: a policy may read text

    def lines(self) -> list[str]:
        if self.reports_db is None:
            return [*share_lines(self), "The episode is over."]
        entries = (f"{user}={report:.1f}" for user, report in enumerate(self.reports_db))
        title = f"Reports in slot {self.slots_played + 1:,} (dB):"
        return [*share_lines(self), *listing(title, entries)]

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        return panels.CellPanel, ReportPanel, panels.SharePanel


class ReportPanel:
    """Each user's latest report against its true SNR. Values beyond the axis sit on its edge."""

    _RANGE_DB = (-30, 60)

    def __init__(self, axes: Axes, first: ReportSnapshot) -> None:
        axes.set(ylim=self._RANGE_DB, ylabel="dB")
        panels.one_place_for_each_user(axes, first.scenario.n_users)
        self._title = panels.changing_title(axes)
        size_pt = float(np.interp(first.scenario.n_users, [panels.FEW_USERS, 50], [8, 4]))
        (self._reports,) = axes.plot([], [], "k_", markersize=2.5 * size_pt, mew=2, label="report")
        (self._truth,) = axes.plot([], [], "o", color=panels.BLUE, markersize=size_pt, label="true")
        axes.legend(loc="lower right", ncols=2, frameon=False, borderaxespad=0)

    def update(self, now: ReportSnapshot) -> list[Artist]:
        if now.reports_db is None or now.snr_db is None:
            self._title.set_text("The episode is over")
            return [self._title]
        self._title.set_text(f"SNR in slot {now.slots_played + 1:,}")
        for marks, values_db in ((self._reports, now.reports_db), (self._truth, now.snr_db)):
            marks.set_data(np.arange(len(values_db)), np.clip(values_db, *self._RANGE_DB))
        return [self._title, self._reports, self._truth]
