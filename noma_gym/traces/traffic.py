"""What `load_traffic` returns."""

from dataclasses import dataclass

import numpy as np

from noma_gym.support import MAX_USERS, InputError, checks

MAX_PACKET_BITS = 10**12


def packet_rows(given: object, clock: str) -> np.ndarray:
    """Rows of (slot or seconds, user, bits) as read-only floats, by user and then by time."""
    rows = checks.table("traffic", given, f"with rows of ({clock}, user, bits)", 1e15)
    if rows.shape[1] != 3:
        raise InputError(f"traffic has {rows.shape[1]} columns; give rows of ({clock}, user, bits)")
    ranges = {clock: (0, np.inf), "user": (0, MAX_USERS - 1), "bits": (1, MAX_PACKET_BITS)}
    for values, (name, (low, high)) in zip(rows.T, ranges.items(), strict=True):
        check = checks.number if name == "seconds" else checks.whole
        is_bad = (values < low) | (values > high) | ((values % 1 > 0) & (name != "seconds"))
        for row in np.flatnonzero(is_bad)[:1]:
            check(f"the {name} in row {row} of traffic", values.item(row), low, high)
    rows = rows[np.lexsort((rows[:, 0], rows[:, 1]))]
    rows.setflags(write=False)
    return rows


@dataclass(frozen=True, eq=False)
class Traffic:
    """Recorded packets, for the scenario field `traffic`. `load_traffic` reads them from files.

    An episode is a stretch of the recording from a seeded start. If the recording has one user,
    each user of the cell replays a stretch of its own.

    Args:
        rows: (packets, 3) rows of seconds from the start, user counted from 0, and bits. They are
            kept as a read-only array, sorted by user and then by time.

    Example:
        >>> traffic = Traffic([(0.0, 0, 8000), (0.5, 1, 1200), (1.5, 0, 8000)])
        >>> traffic.n_users, traffic.duration_s
        (2, 1.5)
    """

    rows: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", packet_rows(self.rows, "seconds"))

    def __reduce__(self) -> tuple[type, tuple[np.ndarray]]:
        return Traffic, (self.rows,)

    @property
    def n_users(self) -> int:
        """The highest user's number, plus 1."""
        return int(self.rows[-1, 1]) + 1

    @property
    def duration_s(self) -> float:
        """The time of the last packet."""
        return float(self.rows[:, 0].max())

    def of_user(self, user: int) -> tuple[np.ndarray, np.ndarray]:
        """Two arrays with an entry for each packet of `user`: its time in seconds, and its bits."""
        own = self.rows[slice(*np.searchsorted(self.rows[:, 1], [user, user + 1]))]
        return own[:, 0], own[:, 2]
