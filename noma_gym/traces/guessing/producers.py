"""Programs that leave units unsaid, known by their headers or by the names of their vectors."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from noma_gym.traces import names


@dataclass(frozen=True)
class Producer:
    name: str
    keys: tuple[str, ...]  # Its header holds all of these.
    snr_key: str
    unit: str
    time_unit: str | None  # Of the column called time.


# From ns-3's phy-stats-calculator.cc and srsRAN 4G's metrics_csv.cc.
_PRODUCERS = (
    Producer("ns-3 LTE", ("time", "cellid", "imsi", "rnti", "rsrp", "sinr"), "sinr", "linear", "s"),
    Producer("srsUE", ("time", "pl", "cfo", "dlmcs", "dlsnr"), "dlsnr", "dB", "ms"),
)
# From the statistics that Simu5G's channel models declare. A CSV-S export drops their unit.
_SIMU5G_SINR = re.compile(r"(measured|rcvd)Sinr(Dl|Ul|D2D)")


def find_producer(header: Collection[str]) -> Producer | None:
    """Only a header that starts as the program's does: a rearranged file may be converted, too."""
    for name in filter(_SIMU5G_SINR.fullmatch, header):
        return Producer("Simu5G", (), names.key(name), "dB", None)
    keys = [names.key(name) for name in header]
    for producer in _PRODUCERS:
        if keys[:1] == ["time"] and tuple(k for k in keys if k in producer.keys) == producer.keys:
            return producer
    return None
