"""The delimiter and header of a text table, found from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, pairwise, takewhile

from noma_gym.support import InputError
from noma_gym.traces import names
from noma_gym.traces.entries import COMPLEX, ZONE, is_missing

COMMENT_MARK = r"(?:\#(?![A-Z/0]+[!?]|N/A)|%|//|!)"
# A real or complex number, date or time of day, perhaps with a unit or a time zone.
VALUE = (
    r"(?:[-+\u2212]?(?:[.,]?\d[-+\d.,:/_'\u2019TeE\xa0\u202f ]*?"
    r"(?i:db|[mun]?s|z|utc|gmt|[ap]m)?|(?i:inf))"
    rf"|{COMPLEX}|(?:[-\d./]+[ T])?\d\d?:[\d:.]+(?: ?[AP]M)? {ZONE})"
)
_DELIMITERS = "\t;|, "
_COMMA_DECIMAL = re.compile(r"[-+]?[\d:]+,\d+([eE][-+]?\d+)?")
_ROWS_THAT_START_THE_DATA = 5


@dataclass(frozen=True)
class Layout:
    delimiter: str  # A space stands for any white space.
    header: list[str]  # Empty if the file has none.
    first_data_line: int
    n_fields: int
    starts_with_value: bool  # Whether rows open with a number or a time, as opposed to a label.


def is_comment(line: str) -> bool:
    return bool(re.match(rf'\s*"?{COMMENT_MARK}', line))


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    return trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))


def trimmed(fields: list[str]) -> list[str]:
    """Without padding, and without the empty fields at the end."""
    while fields and not fields[-1].strip():
        fields.pop()
    return [field.strip().strip("'") for field in fields]


def find_layout(lines: list[str], notes: list[str]) -> Layout:
    filled = {number: line for number, line in enumerate(lines) if line.strip(_DELIMITERS)}
    plain = {number: line for number, line in filled.items() if not is_comment(line)}
    delimiter = _find_delimiter(list(plain.values()))
    rows = {number: split(line, delimiter) for number, line in plain.items()}
    shapes = Counter(tuple(map(_is_value, row)) for row in rows.values())
    typical = max(shapes, key=lambda shape: shapes[shape] * sum(shape) ** 2, default=())
    if not any(typical):
        raise InputError("no rows of numbers were found; give a table that has some")
    start = _first_data_line(rows, typical)
    data = [row for number, row in rows.items() if number >= start]
    n_fields = max(len(typical), len(data[0]))
    header, start = _header_and_start(filled, rows, start, typical, delimiter)
    if not header and _is_numbered_header(data, notes):
        header, start = data[0], start + 1
    above = rows.get(start - 1, [])
    if above != header and len(above) == n_fields and any(map(_is_value, above)):
        notes.append(f"Skipped line {start}, {lines[start - 1][:40]!r}, as a title.")
    if not header and delimiter == "," and all(_COMMA_DECIMAL.fullmatch(",".join(r)) for r in data):
        notes.append(
            f"Read {lines[start]!r} as two columns; if it is one number, add the header 'snr'."
        )
    return Layout(delimiter, header, start, n_fields, typical[0])


def _is_value(field: str) -> bool:
    return bool(re.fullmatch(VALUE, field))


def _header_and_start(
    lines: dict[int, str],
    rows: dict[int, list[str]],
    start: int,
    typical: tuple[bool, ...],
    delimiter: str,
) -> tuple[list[str], int]:
    """Rows with an entry such as '>30', between the header and the first clean row, are data."""
    n_fields = max(len(typical), len(rows[start]))
    if delimiter == " " and re.search(rf":\d\d\S* {ZONE} ", lines[start]):
        n_fields -= 1  # The zone belongs to the time.

    def header_above(number: int) -> list[str]:
        return _find_header([line for n, line in lines.items() if n < number], delimiter, n_fields)

    earlier = reversed([number for number in rows if number < start])
    faulty = min(takewhile(lambda n: _is_faulty_data(rows[n], typical), earlier), default=start)
    header = header_above(faulty)
    return (header, faulty) if len(header) == n_fields else (header_above(start), start)


def _is_faulty_data(row: list[str], typical: tuple[bool, ...]) -> bool:
    if len(row) != len(typical):
        return False
    due = [field for field, is_value in zip(row, typical, strict=True) if is_value]
    if any(map(names.is_known, due)):
        return False
    return _is_value(due[0]) or all(re.match(r"[<>\u2264\u2265~= ]*[-+]?\d", f) for f in due)


def _find_delimiter(lines: list[str]) -> str:
    """The first delimiter that cuts values out of most rows."""

    def rows_with_values(delimiter: str) -> int:
        rows = (split(line, delimiter) for line in lines if delimiter in line.strip(" "))
        return sum(any(map(_is_value, row)) for row in rows)

    counts = {delimiter: rows_with_values(delimiter) for delimiter in _DELIMITERS}
    n_single_values = sum(_is_value(line.strip(' "')) for line in lines)
    enough = max(*counts.values(), n_single_values, 1) / 2
    found = [delimiter for delimiter, count in counts.items() if count > enough]
    if found[:1] == [","] and _has_decimal_commas(lines, spaced=" " in found):
        found.remove(",")
    # Any other character will do for a file of one column.
    return found[0] if found else ";"


def _has_decimal_commas(lines: list[str], *, spaced: bool) -> bool:
    """Whether '1,5' is one number: no dots are in use, and no header is cut by commas."""
    numeric = [line for line in lines if re.fullmatch(r"[-+\d\s,.:/eE]+", line)]
    worded = [line for line in lines if line not in numeric and re.search(r"[^\W\d]", line)]
    headers = [line for line in worded if any(map(names.is_known, re.split(r"[,\s]", line)))]
    if headers and "," in headers[-1]:
        return False
    tokens = [t for line in numeric or worded for t in line.split() if re.search(r"\d,|,\d", t)]
    all_decimal = bool(tokens) and all(map(_COMMA_DECIMAL.fullmatch, tokens))
    has_leading_zero = any(re.search(r",0\d", token) for token in tokens)
    return all_decimal and (spaced or bool(headers) or has_leading_zero)


def _first_data_line(rows: dict[int, list[str]], typical: tuple[bool, ...]) -> int:
    def is_data(number: int) -> bool:
        row = rows[number]
        entries = [entry for entry, is_value in zip(row, typical, strict=False) if is_value]
        n_words = sum(not (_is_value(entry) or is_missing(entry)) for entry in entries)
        return bool(entries) and not n_words

    def is_header(number: int) -> bool:
        known = list(map(names.is_known, rows[number]))  # An index column may lack a name.
        return any(known) and len(known) >= len(typical) - all(known)

    # Settings such as 'run,3' above the header can look like data, so a short run does not count
    # while a header is still to come.
    runs = [(data, list(numbers)) for data, numbers in groupby(rows, is_data)]
    for (_, above), (data, run) in pairwise([(False, []), *runs]):
        if data and (len(run) >= _ROWS_THAT_START_THE_DATA or any(map(is_header, above))):
            return run[0]
    return next(run[0] for data, run in runs if data)


def _find_header(lines: list[str], delimiter: str, n_fields: int) -> list[str]:
    """The line above the data that best names its columns."""
    best: list[str] = []
    best_score = (False, False, False)
    for line in lines:
        text = re.sub(
            rf"(?i)^\s*{COMMENT_MARK}+ *((columns|fields|csv format): *(?=[^\W\d]))?", "", line
        )
        fields = split(text, delimiter)
        if delimiter == " ":
            fields = _join_units(fields)
        elif len(fields) == 1 < n_fields == len(spaced := _join_units(split(text, " "))):
            fields = spaced if any(map(names.is_known, spaced)) else fields
        if best and any(fields) and all(map(_is_unit, fields)) and len(fields) <= len(best):
            for position, unit in enumerate(fields):
                if unit.strip("-[]() "):  # A dash says that there is no unit.
                    best[position] = f"{best[position]} {unit}".strip()
            continue
        is_known = any(map(names.is_known, fields))
        is_setting = is_comment(line) and re.match(r"[\w ]+[:=]", text)
        if is_setting or (not is_known and any(_is_value(f) and "." in f for f in fields)):
            continue
        score = (
            is_known and 2 * len(fields) > n_fields,
            not is_comment(line),
            len(fields) == n_fields,
        )
        fits = 2 * sum(map(bool, fields)) > n_fields or len(fields) == n_fields
        if fits and (is_known or score[1] or score[2]) and score >= best_score:
            best, best_score = fields, score
    return best


def _is_unit(field: str) -> bool:
    pattern = r"[(\[].*[)\]]|-?|dbm?|lin(ear)?|[mu\xb5n]?s|sec"
    return bool(re.fullmatch(pattern, field.lower()))


def _join_units(fields: list[str]) -> list[str]:
    """Mend 'SINR (dB)', which splitting at spaces cut in two."""
    joined: list[str] = []
    for field in fields:
        if joined and field.startswith(("(", "[")):
            joined[-1] += f" {field}"
        else:
            joined.append(field)
    return joined


def _is_numbered_header(rows: list[list[str]], notes: list[str]) -> bool:
    """Whether the first row numbers the columns, as pandas does for those without names."""
    has_corner = not rows[0][0] and all(row[0] for row in rows[1:4])
    entries = rows[0][has_corner:]
    if len(rows) < 2 or not all(entry.isdigit() for entry in entries):
        return False
    counts_up = any(entries == [str(first + n) for n in range(len(entries))] for first in (0, 1))
    above_fractions = all(re.search("[.,]", c) for row in rows[1:3] for c in row[has_corner:])
    if has_corner:
        return counts_up or above_fractions or [row[0] for row in rows[1:3]] == ["0", "1"]
    if not counts_up or (len(entries) == 1 and not above_fractions):
        return False
    is_header = above_fractions and len(entries) > 1
    kind = "the names of the columns" if is_header else "samples; remove it if it is a header"
    notes.append(f"Took the first row, {' '.join(entries):.40}, as {kind}.")
    return is_header
