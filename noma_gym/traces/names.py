"""What a column's name says about its contents, and a header about the program that wrote it."""

import functools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple

_TIME_WORD = r"(date|sim|unix|sys|utc)?time(stamp)?s?|date|epoch|elapsed|zeit|tiempo"
_TIME_UNIT_WORDS = {
    "ns": r"ns|nsec|nanos|nanoseconds?",
    "us": r"[uμ]s|usec|micros|microseconds?",
    "ms": r"ms|msec|millis|milliseconds?",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hours?",
    "d": r"days?",
}
_SNR_UNITS = {"dB": r"(.*(nr|nir)s?)?db", "linear": r"(.*(nr|nir)s?)?lin(ear)?", "CQI": r".*cqis?"}
_USER = r"(user|ue|node|device|terminal|station|sta|client|phone)(id|index|idx|name|no)?"
_LISTED_NAMES = 12


def normal(name: str) -> str:
    """One spelling for an accented letter, which macOS writes as two characters."""
    return unicodedata.normalize("NFC", name)


def identity(label: str) -> str:
    """What stays the same when a name is typed again: 'UE1' and 'ue1.' are one."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(". ")


def fits_pattern(name: str, pattern: str) -> bool:
    """* stands for any text. Brackets stand for themselves, as in ue[0]."""
    return fnmatchcase(name.casefold(), pattern.casefold().replace("[", "[[]"))


def words(name: str) -> list[str]:
    """'dlSinr_2 (dB)' gives dl, sinr, 2, db."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"dB(?!m)", " db ", normal(name)))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def key(name: str) -> str:
    """The name without case, padding and punctuation."""
    return "".join(words(name))


def has_word(pattern: str) -> Callable[[str], bool]:
    return lambda name: any(re.fullmatch(pattern, word) for word in words(name))


def _is_called(pattern: str) -> Callable[[str], bool]:
    return lambda name: bool(re.fullmatch(pattern, key(name)))


is_snr = has_word(r"(dl|ul|ss|rs|avg|wb)?(snr|sinr|snir|cinr|cqi)s?(db|lin|linear)?")
is_gain = has_word(r"(path|channel)?gains?")
_is_other_quantity = has_word(
    r"rsr[pq]|rssi|dbm|mcs|bler|ber|[kmg]?bps|bytes|[kmg]?hz|lat(itude)?|lon(gitude)?|speed|"
    r"velocity|distance|delay|latency|throughput|power|noise|gain|loss|pathloss|cell|cellid|pci"
)
_is_complex_part = has_word(r"re|im|real|imag|phase|angle")
# Beside users' columns, these hold row numbers, positions or summaries.
_is_aside = _is_called(r"|n[or]?|row|seq|frame|[xyz]|alt(itude)?|mean|average|avg|total|sum|std")
is_counter = _is_called(r"(time)?(slot|tti|step|sample|subframe|index|idx)(index|idx?|no|number)?")
is_cell = _is_called(r"cell(id(db)?)?|pci|servingcell")
is_link = _is_called(r"(source|src|sender|from|destination|dst|to|receiver|[tr]x|link)(node|id)?")
is_rnti = _is_called(r"c?rnti")
is_imsi = _is_called(r"imsi|supi|imei")
is_numbered_user = _is_called(rf"({_USER}|u)\d+(db|lin|linear)?")


def may_be_a_user(name: str) -> bool:
    return not (_is_complex_part(name) or _is_other_quantity(name) or _is_aside(name))


def may_label_rows(name: str) -> bool:
    return is_cell(name) or (may_be_a_user(name) and not (is_snr(name) or time_rank(name)))


def user_rank(name: str) -> int:
    """How surely the column names users, from 0 for not at all. An RNTI can change in mid-run."""
    if is_imsi(name):
        return 4
    if re.fullmatch(_USER, key(name)):
        return 3
    return 2 if is_rnti(name) else int(key(name) in ("id", "name"))


def surely_names_users(name: str) -> bool:
    """In a drive test, a node or a station is the base station."""
    return user_rank(name) > 2 and not key(name).startswith(("node", "sta"))


def time_rank(name: str) -> int:
    """How surely the column is the clock, from 0 for not at all."""
    rest = "".join(word for word in words(name) if not time_unit(word))
    if is_snr(name) or _is_other_quantity(name) or key(name) in ("h", "min"):  # Gain; minimum.
        return 0
    if rest in ("t", "ts") or re.fullmatch(_TIME_WORD, rest) or (not rest and time_unit(name)):
        return 3
    return 1 if is_counter(name) else 2 * has_word(_TIME_WORD)(name)


@functools.lru_cache(maxsize=1024)
def is_known(name: str) -> bool:
    return bool(is_snr(name) or is_numbered_user(name) or user_rank(name) or time_rank(name))


def _stated_unit(patterns: Mapping[str, str], name: str) -> str | None:
    found = [unit for unit, pattern in patterns.items() if has_word(pattern)(name)]
    return found[0] if len(found) == 1 else None


time_unit = functools.partial(_stated_unit, _TIME_UNIT_WORDS)
snr_unit = functools.partial(_stated_unit, _SNR_UNITS)


def differ_only_in_numbers(names: Iterable[str]) -> bool:
    return len({re.sub(r"\d+", "0", key(name)) for name in names}) == 1


def natural_order(label: str) -> list[str | int]:
    """A sort key that puts 2 before 10."""
    parts = re.split(r"(\d{1,100})", label.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def listing(names: Iterable[str]) -> str:
    quoted = [repr(name) for name in names]
    more = f" and {len(quoted) - _LISTED_NAMES} more" if len(quoted) > _LISTED_NAMES else ""
    return ", ".join(quoted[:_LISTED_NAMES]) + more


class Producer(NamedTuple):
    """A program that leaves units unsaid."""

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
        return Producer("Simu5G", key(name), "dB", None)
    keys = [key(name) for name in header]
    for known, producer in _PRODUCERS.items():
        if keys[:1] == ["time"] and tuple(each for each in keys if each in known) == known:
            return producer
    return None
