"""What a column's name says about its contents."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from fnmatch import fnmatchcase

_SNR_WORD = re.compile(r"(dl|ul|ss|rs|avg|wb)?(snr|sinr|snir|cinr|cqi)s?(db|lin|linear)?")
_TIME_WORD = re.compile(r"(date|sim|unix|sys|utc)?time(stamp)?s?|date|epoch|elapsed|zeit|tiempo")
_TIME_UNIT_WORDS = {
    "ns": r"ns|nsec|nanos|nanoseconds?",
    "us": r"[uμ]s|usec|micros|microseconds?",
    "ms": r"ms|msec|millis|milliseconds?",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hours?",
    "d": r"days?",
}
_COUNTER = re.compile(r"(time)?(slot|tti|step|sample|subframe|index|idx)(index|idx|no|number|id)?")
_USER = re.compile(
    r"(user|ue|node|device|terminal|station|sta|client|phone)(id|index|idx|name|no)?"
)
_OTHER_QUANTITIES = re.compile(
    r"rsr[pq]|rssi|dbm|mcs|bler|ber|[kmg]?bps|bytes|[kmg]?hz|lat(itude)?|lon(gitude)?|speed|"
    r"velocity|distance|delay|latency|throughput|power|noise|gain|loss|pathloss|cell|cellid|pci"
)
# Beside users' columns, these hold row numbers, positions or summaries.
_NOT_A_USER = re.compile(r"|n[or]?|row|seq|frame|[xyz]|alt(itude)?|mean|average|avg|total|sum|std")
_COMPLEX_PART = re.compile(r"re|im|real|imag|phase|angle")
_LISTED_NAMES = 12


def normal(name: str) -> str:
    """One spelling for an accented letter, which macOS writes as two characters."""
    return unicodedata.normalize("NFC", name)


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


def _has_word(name: str, pattern: re.Pattern[str] | str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def is_snr(name: str) -> bool:
    return _has_word(name, _SNR_WORD)


def is_other_quantity(name: str) -> bool:
    return _has_word(name, _OTHER_QUANTITIES)


def may_be_a_user(name: str) -> bool:
    is_part = _has_word(name, _COMPLEX_PART)
    return not (is_part or is_other_quantity(name) or _NOT_A_USER.fullmatch(key(name)))


def is_gain(name: str) -> bool:
    return _has_word(name, r"(path|channel)?gains?")


def is_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(key(name)))


def is_cell(name: str) -> bool:
    return key(name) in ("cell", "cellid", "celliddb", "pci", "servingcell")


def is_rnti(name: str) -> bool:
    return key(name) in ("rnti", "crnti")


def is_imsi(name: str) -> bool:
    return key(name) in ("imsi", "supi", "imei")


def is_numbered_user(name: str) -> bool:
    return bool(re.fullmatch(rf"({_USER.pattern}|u)\d+(db|lin|linear)?", key(name)))


def user_rank(name: str) -> int:
    """How surely the column names users, from 0 for not at all. An RNTI can change in mid-run."""
    if is_imsi(name):
        return 4
    if _USER.fullmatch(key(name)):
        return 3
    return 2 if is_rnti(name) else int(key(name) in ("id", "name"))


def surely_names_users(name: str) -> bool:
    """In a drive test, a node or a station is the base station."""
    return user_rank(name) > 2 and not key(name).startswith(("node", "sta"))


def time_rank(name: str) -> int:
    """How surely the column is the clock, from 0 for not at all."""
    rest = "".join(word for word in words(name) if not time_unit(word))
    if is_snr(name) or is_other_quantity(name) or key(name) in ("h", "min"):  # A gain; a minimum.
        return 0
    if rest in ("t", "ts") or _TIME_WORD.fullmatch(rest) or (not rest and time_unit(name)):
        return 3
    return 1 if is_counter(name) else 2 * _has_word(name, _TIME_WORD)


@functools.lru_cache(maxsize=1024)
def is_known(name: str) -> bool:
    return bool(is_snr(name) or is_numbered_user(name) or user_rank(name) or time_rank(name))


def time_unit(name: str) -> str | None:
    found = [unit for unit, pattern in _TIME_UNIT_WORDS.items() if _has_word(name, pattern)]
    return found[0] if len(found) == 1 else None


def snr_unit(name: str) -> str | None:
    patterns = {
        "dB": r"(.*(nr|nir)s?)?db",
        "linear": r"(.*(nr|nir)s?)?lin(ear)?",
        "CQI": r".*cqis?",
    }
    found = [unit for unit, pattern in patterns.items() if _has_word(name, pattern)]
    return found[0] if len(found) == 1 else None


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
