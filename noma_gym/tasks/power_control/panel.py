"""The rates and powers of the slot just played, as a panel."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from noma_gym.rendering.panels import (
    BLUE,
    add_bars,
    changing_title,
    one_place_for_each_user,
    set_heights,
)

if TYPE_CHECKING:
    from noma_gym.tasks.power_control.frame import PowerSnapshot

_MAX_LISTED = 4


class RatePanel:
    def __init__(self, axes: Axes, first: "PowerSnapshot") -> None:
        scenario, n_users = first.scenario, first.scenario.n_users
        axes.set(ylim=(0, 1.25 * (scenario.max_rate or scenario.max_performance)), ylabel="bps/Hz")
        one_place_for_each_user(axes, n_users)
        self._title, self._bars = changing_title(axes), add_bars(axes, BLUE, "rate earned")
        x = (np.arange(n_users)[:, None] + np.array([-0.45, 0.45, np.nan])).ravel()
        (self._least,) = axes.plot(x, np.repeat(scenario.min_rate, 3), "k", label="min_rate")
        axes.legend(loc="upper right", ncols=2, frameon=False, borderaxespad=0)

    def update(self, now: "PowerSnapshot") -> list[Artist]:
        parts = [f"{now.powers[user]:.1%} to {user}" for user in now.served]
        listed = ", ".join(parts) if len(parts) <= _MAX_LISTED else f"to {len(parts)} users"
        title = f"Power in slot {now.slots_played:,}: {listed or 'none'}"
        self._title.set_text(title if now.slots_played else "Nothing was sent yet")
        set_heights(self._bars, now.rates)
        return [self._title, self._bars, self._least]
