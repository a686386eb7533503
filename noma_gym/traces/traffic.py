"""A recording of packets, and the public way to read one."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from noma_gym.support import MAX_USERS, InputError, checks
from noma_gym.traces.load import PathLike, checked_paths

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


def load_traffic(
    paths: PathLike | Iterable[PathLike],
    *,
    size: str | None = None,
    time: str | None = None,
    gap: str | None = None,
    user: str | None = None,
    size_unit: str | None = None,
    time_unit: str | None = None,
) -> Traffic:
    """Read text tables with one row for each packet, for the scenario field `traffic`.

    Options left as None are found from the header. Columns without a header are called "0", "1"
    and so on. Users are numbered by file, and then in the order of their names.

    Args:
        paths: One file or several, whose users add up. A * in a file's name matches any text.
        size: The column with each packet's size.
        time: The column with the time at which it arrives.
        gap: In place of `time`, the column with the time until the user's next packet.
        user: The column that names its user, or "none" if the file holds one user.
        size_unit: "bits" or "bytes".
        time_unit: "ns", "us", "ms", "s", "min", "h" or "d".

    Raises:
        InputError: A file is unreadable or ambiguous. The message names the option to set.
    """
    # Imported here because it loads pandas, which is slow.
    from noma_gym.traces.traffic_table import Choices, read_packets

    choices = Choices(size, time, gap, user, size_unit, time_unit)
    return Traffic(read_packets(checked_paths(paths), choices))
