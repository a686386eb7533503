"""What every format returns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Series:
    """A column of a table, a variable of an archive, or an output vector of a simulator."""

    name: str
    # Only a variable can have more than one axis.
    values: np.ndarray | pd.Series = field(default_factory=lambda: np.empty(0))
    # A simulator's vector has its own times, and says where it was recorded.
    times_s: np.ndarray | None = None
    run: str = ""
    module: str = ""
    unit: str = ""
