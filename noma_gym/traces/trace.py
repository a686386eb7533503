"""What `load_trace` returns."""

from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Trace:
    """Every user's SNR on one regular time grid, and an account of how it was read.

    `load_trace` makes one, and the scenario field `trace` takes it.

    Counts and means have one entry for each user. `held` and `longest_gap` describe the grid. The
    others describe the whole recording, also where it reaches beyond the span that users share.

    Attributes:
        snr_db: (samples, users) in dB, finite and read-only.
        sample_period_s: The grid's step in seconds, or None when the files hold no times.
        users: The label of each column of `snr_db`.
        files: The paths that were read.
        columns: The names of the columns that held the values.
        unit: The unit of those values: "dB", "linear" or "CQI".
        usable: Samples with a plausible value. Rows that repeat a time count once.
        missing: Samples that were empty, or marked as not measured.
        implausible: Samples dropped for lying outside -80 to 100 dB, or CQI 0 to 15.
        held: Entries of `snr_db` that repeat a neighbour, for want of a usable sample.
        longest_gap: The longest run of held entries.
        mean: The mean of the usable samples, in `unit`. Both means include `offset_db`.
        mean_db: The mean of the usable samples, each converted to dB first.
        notes: What the reader decided or left out, in sentences to show to the user.
    """

    snr_db: NDArray[np.float64] = field(repr=False)
    sample_period_s: float | None
    users: tuple[str, ...]
    files: tuple[str, ...]
    columns: tuple[str, ...]
    unit: str
    usable: tuple[int, ...]
    missing: tuple[int, ...]
    implausible: tuple[int, ...]
    held: tuple[int, ...]
    longest_gap: tuple[int, ...]
    mean: tuple[float, ...]
    mean_db: tuple[float, ...]
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        # An array over bytes cannot be made writable again, and shares nothing with the caller's.
        given = np.asarray(self.snr_db, np.float64)
        object.__setattr__(self, "snr_db", np.frombuffer(given.tobytes()).reshape(given.shape))
        for item in fields(self):
            if isinstance(value := getattr(self, item.name), list):
                object.__setattr__(self, item.name, tuple(value))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Through the constructor, because a copied array is writable again.
        return type(self), tuple(getattr(self, item.name) for item in fields(self))
