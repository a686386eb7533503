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
    thousands: str | None = None,
) -> Trace:
    r"""Read logs of SNRs or channel gains: text tables, .npy, .npz, .mat or OMNeT++ results.

    A table has one column for each user, or one row for each user and time. Options that you
    leave out are found from the files. Columns without a header are called "0", "1" and so on.

    Args:
        paths: One file or several, whose users add up. A `*` in a file's name matches any text.
        column: The column, variable or OMNeT++ vector with the values. Several columns, or a
            pattern such as `"ue*"`, give one user each. The default is the columns called SNR,
            SINR or CQI, or else ue1, ue2 and so on, or else every other numeric column.
        user: The column that names the user of each row, or "none". The default is the IMSI, or
            else the user or UE, or else the RNTI together with its cell. Names that differ only
            in case or in a final period are one user.
        time: The column with the time, or "none" to take the rows as they come. The default is
            the column called time, timestamp, t or slot.
        unit: "dB", "linear" or "CQI". The default comes from the column's name. Failing that, it
            is dB if some SNRs are negative, and linear for tiny positive or complex values.
        time_unit: The unit of numeric times: "ns", "us", "ms", "s", "min", "h" or "d". The default
            comes from the column's name or the size of Unix times, or is seconds, with a note.
        time_format: The spelling of dates, as for `datetime.strptime`.
        zeros: Whether a value of exactly 0 is "missing" or "measured". By default it is missing
            in rows of an outage, and where exact zeros stand out among fractions.
        align: "time" to line users up on their clocks, or "start" on their first samples. The
            default is "time" if all users overlap.
        offset_db: Added to every value. For channel gains it is the transmit power over the
            noise power. A complex coefficient h counts as the gain abs(h)^2.
        where: The rows to read, as `{"cell": 2}`, `{"ue": [1, 3]}` or `"cell=2"`. The value "best"
            keeps each user's strongest, and `"*"` merges them all.
        transpose: Whether the file has a row for each user and a column for each sample.
        thousands: The file's thousands separator: ",", "." or "none". It is needed only where a
            number such as 1,380 can be read both ways.

    Returns:
        A `Trace` for the scenario field `trace`. Its `snr_db` is (samples, users), and its
        `notes` say what the reader assumed.

    Raises:
        InputError: A file is unreadable or ambiguous. The message names the option to set.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "log.csv")
        ...     _ = path.write_text("time_ms,ue1_snr_db,ue2_snr_db\n0,12,3\n1,14,5\n")
        ...     trace = load_trace(path)
        >>> trace.snr_db.tolist(), trace.sample_period_s
        ([[12.0, 3.0], [14.0, 5.0]], 0.001)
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
    rate_hz: float | None = None,
    user: str | None = None,
    size_unit: str | None = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    where: Mapping[str, object] | str | Sequence[str] | None = None,
    sign: str | None = None,
    thousands: str | None = None,
) -> Traffic:
    r"""Read text tables with one row for each packet.

    Options that you leave out are found from the header. Columns without a header are called
    "0", "1" and so on. What the reader assumes or leaves out, it says in warnings.

    Args:
        paths: One file or several, whose users add up. A `*` in a file's name matches any text.
            Each file starts at its own first packet, and all end with the shortest.
        size: The column with each packet's size.
        time: The column with the time at which it arrives.
        gap: In place of `time`, the column with the time until the user's next packet.
        rate_hz: In place of `time`, each user's packets a second, such as a video's frame rate.
        user: The column that names its user, or "none" if the file holds one user. Users are
            told apart as in `load_trace`.
        size_unit: "bits" or "bytes".
        time_unit: "ns", "us", "ms", "s", "min", "h" or "d".
        time_format: The spelling of dates, as for `datetime.strptime`.
        where: The rows to read, as `{"event": "Tx"}`, `{"ue": [1, 3]}` or `"event=Tx"`. With `gap`
            or `rate_hz`, the other rows still take their time.
        sign: "negative" or "positive", to pick one direction where a size's sign gives it.
        thousands: The file's thousands separator: ",", "." or "none". It is needed only where a
            number such as 20,000 can be read both ways.

    Returns:
        A `Traffic` for the scenario field `traffic`. Its users are numbered by file, and then in
        the order of their names.

    Raises:
        InputError: A file is unreadable or ambiguous. The message names the option to set.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "frames.csv")
        ...     _ = path.write_text("size_bytes\n3000\n400\n")
        ...     traffic = load_traffic(path, rate_hz=50)
        >>> traffic.rows.tolist()
        [[0.0, 0.0, 24000.0], [0.02, 0.0, 3200.0]]
    """
    files, reading = checked_arguments(**locals())
    from noma_gym.traces.traffic_table import read_packets

    return Traffic(read_packets(files, reading))
