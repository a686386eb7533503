"""What every format returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Series:
    """A column of a table, a variable of an archive, or an output vector of a simulator."""

    name: str
    values: Any  # An array or a pandas column. Only a variable can have more than one axis.
    # A simulator's vector has its own times, and says where it was recorded.
    times_s: NDArray[np.float64] | None = None
    run: str = ""
    module: str = ""
    unit: str = ""
