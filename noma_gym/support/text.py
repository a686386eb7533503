"""Text files as editors, shells and spreadsheets save them."""

import codecs
import re

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SNIFFED_BYTES = 4096


def decode(data: bytes) -> str:
    """The text in `data`, without a byte-order mark and with lines ended by LF. Never raises.

    Bytes that are neither marked, UTF-16 nor UTF-8 are read as Windows-1252. Other code pages
    then keep their digits and ASCII letters, but not their other letters.
    """
    return _characters(data).replace("\r\n", "\n").replace("\r", "\n")


def _characters(data: bytes) -> str:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # In UTF-16, every other byte of ASCII text is zero.
    head = data[:_SNIFFED_BYTES]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return data.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le", errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Only the stray bytes, since the rest of a file that two programs wrote may be UTF-8.
        return re.sub("[\udc80-\udcff]+", _as_windows_1252, data.decode(errors="surrogateescape"))


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
