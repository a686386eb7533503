"""Logarithmic axes: for gaps, where scores of 0.998 and 0.983 are far apart, and for outages."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

_LEAST_GAP_PERCENT = 1e-3  # below this, a gap may be the rounding of float32 rates
_MARGIN = 1.3
# The leading digits of the numbered ticks, for an axis whose ends differ by more than this factor.
_TICK_DIGITS = (
    (200, (1,)),
    (40, (1, 3)),
    (15, (1, 2, 5)),
    (5, (1, 2, 3, 5)),
    (1, (1, 1.5, 2, 3, 4, 5, 7)),
)


def scale_for_gaps(axes: Axes, name: Literal["x", "y"], gaps_percent: np.ndarray) -> float:
    """Fit one axis to the gaps. Returns its lower end, where any smaller gap has to be drawn."""
    drawable = gaps_percent[gaps_percent > _LEAST_GAP_PERCENT]
    low, high = (drawable.min(), drawable.max()) if len(drawable) else (0.01, 1.0)
    if (gaps_percent <= _LEAST_GAP_PERCENT).any():
        low /= 3  # room between the gaps that are on the scale and those that are not
    low, high = low / _MARGIN, high * _MARGIN
    axes.set(**{f"{name}lim": (low, high), f"{name}scale": "log"})
    axis = getattr(axes, f"{name}axis")
    digits = next(digits for ratio, digits in _TICK_DIGITS if high / low > ratio)
    axis.set_major_locator(LogLocator(subs=digits, numticks=99))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
    return low


def scale_for_outages(axes: Axes, name: Literal["x", "y"], outages: np.ndarray) -> float:
    """Fit one axis to whole decades. Returns its lower end, where a zero has to be marked."""
    decades = np.log10(outages[outages > 0] if (outages > 0).any() else [0.01, 0.5])
    room = 0.5 if (outages <= 0).any() else 0.05  # between the smallest outage and the zeros
    low, high = 10 ** np.floor(decades.min() - room), 10 ** np.ceil(decades.max())
    axes.set(**{f"{name}lim": (low, high)})
    getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
    getattr(axes, f"{name}axis").set_minor_formatter(NullFormatter())
    return low
