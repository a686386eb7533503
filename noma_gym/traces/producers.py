"""Programs that leave units unsaid, known by their headers."""

from collections.abc import Iterable
from dataclasses import dataclass

from noma_gym.traces import names


@dataclass(frozen=True)
class Producer:
    name: str
    keys: tuple[str, ...]  # Its header holds all of these.
    snr_key: str
    unit: str
    time_unit: str  # Of the column called time.


# From ns-3's phy-stats-calculator.cc and srsRAN 4G's metrics_csv.cc.
_PRODUCERS = (
    Producer("ns-3 LTE", ("time", "cellid", "imsi", "rnti", "rsrp", "sinr"), "sinr", "linear", "s"),
    Producer("srsUE", ("time", "pl", "cfo", "dlmcs", "dlsnr"), "dlsnr", "dB", "ms"),
)


def find_producer(header: Iterable[str]) -> Producer | None:
    """Only a header that starts as the program's does: a rearranged file may be converted, too."""
    keys = [names.key(name) for name in header]
    for producer in _PRODUCERS:
        if keys[:1] == ["time"] and tuple(k for k in keys if k in producer.keys) == producer.keys:
            return producer
    return None
