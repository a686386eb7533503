"""The gap to the optimum on a log axis, where scores of 0.998 and 0.983 are far apart."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

GAP_LABEL = "gap to the optimum (%)"

_LEAST_GAP_PERCENT = 1e-3  # below this, a gap may be the rounding of float32 rates
_MARGIN = 1.3


def gap_percent(scores: ArrayLike) -> np.ndarray:
    return 100 * (1 - np.asarray(scores, float))


def scale_for_gaps(axes: Axes, name: Literal["x", "y"], gaps_percent: np.ndarray) -> float:
    """Fit one axis to the gaps. Returns its lower end, where any smaller gap has to be drawn."""
    drawable = gaps_percent[gaps_percent > _LEAST_GAP_PERCENT]
    low, high = (drawable.min(), drawable.max()) if len(drawable) else (0.01, 1.0)
    if (gaps_percent <= _LEAST_GAP_PERCENT).any():
        low /= 3  # room between the gaps that are on the scale and those that are not
    low, high = low / _MARGIN, high * _MARGIN
    axes.set(**{f"{name}lim": (low, high), f"{name}scale": "log"})
    axis, ratio = getattr(axes, f"{name}axis"), high / low
    leading_digits = (1,) if ratio > 200 else (1, 3) if ratio > 30 else (1, 2, 5)
    axis.set_major_locator(
        LogLocator(subs=leading_digits if ratio > 6 else (1, 1.5, 2, 3, 5, 7), numticks=99)
    )
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
    return low
