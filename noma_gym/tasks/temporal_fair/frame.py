"""What a frame of the paper's task shows."""

from dataclasses import dataclass

import numpy as np

from noma_gym.rendering import Panel, Snapshot, listing, set_label, share_lines

_MAX_LISTED = 21  # six users in pairs


@dataclass(frozen=True, eq=False, kw_only=True)
class ValueSnapshot(Snapshot):
    performance: np.ndarray | None  # (m,) bps/Hz in the slot to come; None after the last

    def lines(self) -> list[str]:
        values, sets = self.performance, self.scenario.virtual_users
        if values is None:
            return [*share_lines(self), "The episode is over."]
        listed, which = np.arange(len(sets)), ""
        if len(sets) > _MAX_LISTED:
            listed = np.argsort(-values, kind="stable")[:_MAX_LISTED]
            which = f", best {_MAX_LISTED} of {len(sets):,}"
        entries = "  ".join(f"{set_label(sets[index])}={values[index]:.3g}" for index in listed)
        title = f"Performance in slot {self.slots_played + 1:,} (bps/Hz{which}):"
        return [*share_lines(self), *listing(title, entries)]

    def panels(self) -> tuple[type[Panel], type[Panel], type[Panel]]:
        from noma_gym.rendering.panels import CellPanel, SharePanel
        from noma_gym.tasks.temporal_fair.panel import PerformancePanel

        return CellPanel, PerformancePanel, SharePanel
