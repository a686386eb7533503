"""The public entry points. Each imports its reader only when called, since pandas is slow."""

from collections.abc import Iterable, Mapping, Sequence

from noma_gym.traces.keywords import PathLike, checked_arguments
from noma_gym.traces.trace import Trace
from noma_gym.traces.traffic import Traffic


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
    files, reading = checked_arguments(**locals())
    from noma_gym.traces.assemble import assemble

    return assemble(files, reading)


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
    files, reading = checked_arguments(**locals())
    from noma_gym.traces.traffic_table import read_packets

    return Traffic(read_packets(files, reading))
