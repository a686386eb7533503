"""Programs that leave units unsaid, known by their headers or by the names of their vectors."""

import re
from collections.abc import Collection
from typing import NamedTuple

from noma_gym.traces import names


class Producer(NamedTuple):
    name: str
    snr_key: str
    unit: str
    time_unit: str | None  # Of the column called time.


# By the keys in their headers, from ns-3's phy-stats-calculator.cc and srsRAN 4G's metrics_csv.cc.
_PRODUCERS = {
    ("time", "cellid", "imsi", "rnti", "rsrp", "sinr"): Producer("ns-3 LTE", "sinr", "linear", "s"),
    ("time", "pl", "cfo", "dlmcs", "dlsnr"): Producer("srsUE", "dlsnr", "dB", "ms"),
}
# From the statistics that Simu5G's channel models declare. A CSV-S export drops their unit.
_SIMU5G_SINR = re.compile(r"(measured|rcvd)Sinr(Dl|Ul|D2D)")


def find_producer(header: Collection[str]) -> Producer | None:
    """Only a header that starts as the program's does: a rearranged file may be converted, too."""
    for name in filter(_SIMU5G_SINR.fullmatch, header):
        return Producer("Simu5G", names.key(name), "dB", None)
    keys = [names.key(name) for name in header]
    for known, producer in _PRODUCERS.items():
        if keys[:1] == ["time"] and tuple(key for key in keys if key in known) == known:
            return producer
    return None
