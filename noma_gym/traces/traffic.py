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
    """Packets to cut episodes from. `rows` are (seconds from the start, user from 0, bits)."""

    rows: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", packet_rows(self.rows, "seconds"))

    def __reduce__(self) -> tuple[type, tuple[np.ndarray]]:
        return Traffic, (self.rows,)

    @property
    def n_users(self) -> int:
        return int(self.rows[-1, 1]) + 1

    @property
    def duration_s(self) -> float:
        return float(self.rows[:, 0].max())

    def of_user(self, user: int) -> tuple[np.ndarray, np.ndarray]:
        """Its packets' times in seconds, and their bits."""
        own = self.rows[slice(*np.searchsorted(self.rows[:, 1], [user, user + 1]))]
        return own[:, 0], own[:, 2]
