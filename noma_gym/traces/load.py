"""The public entry point."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from noma_gym.support import InputError, checks
from noma_gym.traces import keywords
from noma_gym.traces.trace import Trace

PathLike = str | os.PathLike[str]


def load_trace(
    paths: PathLike | Iterable[PathLike],
    *,
    column: str | Sequence[str] | None = None,
    user: str | None = None,
    time: str | None = None,
    unit: str | None = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    zeros: str | None = None,
    align: str | None = None,
    offset_db: float | None = None,
    where: Mapping[str, object] | str | Sequence[str] | None = None,
    transpose: bool = False,
) -> Trace:
    """Read logs of SNRs or channel gains: text tables, .npy, .npz, .mat or OMNeT++ results.

    A table has one column for each user, or one row for each user and time; several files add up
    their users. Reading left as None are found from the files. Columns without a header are
    called "0", "1" and so on.

    Args:
        paths: One file or several. A * in a file's name matches any text.
        column: The column, variable or OMNeT++ vector with the values. Several columns, or a
            pattern such as "ue*", give one user each.
        user: The column that names the user of each row, or "none".
        time: The column with the time, or "none" to take the rows as they come.
        unit: "dB", "linear" or "CQI".
        time_unit: The unit of numeric times: "ns", "us", "ms", "s", "min", "h" or "d".
        time_format: The spelling of dates, as for `datetime.strptime`.
        zeros: Whether a value of exactly 0 is "missing" or "measured".
        align: "time" to line users up on their clocks, or "start" on their first samples.
        offset_db: Added to every value. For channel gains it is the transmit power over the
            noise power. A complex coefficient h counts as the gain abs(h)^2.
        where: The rows to read, as {"cell": 2}, {"ue": [1, 3]} or "cell=2". The value "best"
            keeps each user's strongest, and "*" merges them all.
        transpose: Whether the file has a row for each user and a column for each sample.

    Raises:
        InputError: A file is unreadable or ambiguous. The message names the option to set.
    """
    # Imported here because it loads pandas, which is slow.
    from noma_gym.traces.assemble import assemble

    reading = keywords.Reading(
        columns=keywords.checked_names("column", column),
        user=keywords.checked_text("user", user),
        time=keywords.checked_text("time", time),
        unit=keywords.checked_choice("unit", unit, ("dB", "linear", "CQI")),
        time_unit=keywords.checked_choice("time_unit", time_unit, keywords.SECONDS_BY_UNIT),
        time_format=keywords.checked_text("time_format", time_format),
        zeros=keywords.checked_choice("zeros", zeros, ("missing", "measured")),
        align=keywords.checked_choice("align", align, ("time", "start")),
        offset_db=None if offset_db is None else checks.number("`offset_db`", offset_db, -300, 300),
        where=keywords.checked_where(where),
        transpose=checks.flag("`transpose`", transpose),
    )
    return assemble(checked_paths(paths), reading)


def checked_paths(paths: object) -> list[Path]:
    items = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not items:
        raise InputError("no trace file was given; name at least one")
    by_real_path: dict[str, Path] = {}
    for path in (path for item in items for path in _expand(item)):
        if by_real_path.setdefault(os.path.realpath(path), path) is not path:
            raise InputError(f"{path} is given twice; name each file once")
    return list(by_real_path.values())


def _expand(item: object) -> list[Path]:
    """The path, or the files that match a * in its name."""
    if not isinstance(item, str | os.PathLike) or "\0" in str(item):
        raise InputError(f"a trace file is given by its path, not by {item!r:.60}")
    path = Path(os.path.expanduser(item))  # noqa: PTH111 (Path's raises for an unknown user)
    if "*" not in path.name:
        return [path]
    return sorted(path.parent.glob(re.sub(r"\*+", "*", path.name))) or [path]
