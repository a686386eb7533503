"""The reports against the truth, as a panel."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from noma_gym.rendering.panels import BLUE, FEW_USERS, changing_title, one_place_for_each_user

if TYPE_CHECKING:
    from noma_gym.tasks.link_adaptation.frame import ReportSnapshot


class ReportPanel:
    """Each user's latest report against its true SNR. Values beyond the axis sit on its edge."""

    _RANGE_DB = (-30, 60)

    def __init__(self, axes: Axes, first: "ReportSnapshot") -> None:
        axes.set(ylim=self._RANGE_DB, ylabel="dB")
        one_place_for_each_user(axes, first.scenario.n_users)
        self._title = changing_title(axes)
        size_pt = float(np.interp(first.scenario.n_users, [FEW_USERS, 50], [8, 4]))
        (self._reports,) = axes.plot([], [], "k_", markersize=2.5 * size_pt, mew=2, label="report")
        (self._truth,) = axes.plot([], [], "o", color=BLUE, markersize=size_pt, label="true")
        axes.legend(loc="lower right", ncols=2, frameon=False, borderaxespad=0)

    def update(self, now: "ReportSnapshot") -> list[Artist]:
        if now.reports_db is None or now.snr_db is None:
            self._title.set_text("The episode is over")
            return [self._title]
        self._title.set_text(f"SNR in slot {now.slots_played + 1:,}")
        for marks, values_db in ((self._reports, now.reports_db), (self._truth, now.snr_db)):
            marks.set_data(np.arange(len(values_db)), np.clip(values_db, *self._RANGE_DB))
        return [self._title, self._reports, self._truth]
