"""Text tables, with commas or any other delimiter."""

import csv
import io
import re
import warnings
from collections import Counter

import pandas as pd

from noma_gym.support import MAX_USERS, InputError
from noma_gym.traces.entries import MISSING
from noma_gym.traces.formats.headers import apply_header
from noma_gym.traces.formats.layout import COMMENT_MARK, VALUE, Layout, find_layout, split
from noma_gym.traces.separators import points_may_mark_thousands, respelt

MAX_COLUMNS = 10 * MAX_USERS
_SNIFFED_LINES = 500
_SNIFFED_CHARACTERS = 2**20
_LINES_IN_A_FIELD = 5
_ROWS_THAT_SHOW_THOUSANDS = 20_000
_SUMMARY = r"(?i:(?:grand )?total|sum|mean|average)\b"


def read_delimited(text: str, notes: list[str], thousands: str | None) -> pd.DataFrame:
    head = text[:_SNIFFED_CHARACTERS]
    if "\0" in text or re.search(r"[\x01-\x08]", head):
        raise InputError("this is not text, NumPy or MATLAB data; unpack it, or save it as CSV")
    if head.lstrip().startswith(("{", "[{", "[\n", "[[", "<")):
        raise InputError("JSON and XML are not read; save the samples as CSV")
    if head.startswith("# Created by Octave") and text.count("\n# name: ") > 1:
        raise InputError("Octave saved several variables as text; use save('-v7', ...)")
    try:
        layout = find_layout(head.split("\n")[:_SNIFFED_LINES], notes)
    except csv.Error as error:
        raise InputError(f"this is not a table ({error}); save one sample to a row") from error
    if max(layout.n_fields, len(layout.header)) > MAX_COLUMNS:
        raise InputError(f"rows have over {MAX_COLUMNS:,} fields; save one sample to a row")
    table = read_rows(text, layout, notes, thousands)
    if table.empty:
        raise InputError("the table has no rows; give a file that holds samples")
    return table


def read_rows(
    text: str, layout: Layout, notes: list[str], thousands: str | None = None
) -> pd.DataFrame:
    lines = text[:_SNIFFED_CHARACTERS].split("\n")[:_SNIFFED_LINES]
    # Skipped lines become blank, so that the others keep their numbers.
    n_skipped = sum(len(line) + 1 for line in lines[: layout.first_data_line])
    text = "\n" * (layout.first_data_line + 1) + text[n_skipped:]
    text = _with_fields_on_one_line(text, layout.delimiter)
    body = _without_prose(text, layout, lines, notes).encode()[1:]
    del text
    # Where points mark thousands, commas mark decimals, so spreadsheets save with ; or tabs.
    table = _parse(body, layout, doubts_points=thousands == "." or layout.delimiter in ";\t")
    if thousands:
        table = table.apply(respelt, thousands=thousands)
    if b'"' in body and len(table) < sum(not line.isspace() for line in io.BytesIO(body)):
        raise InputError('a quote (") is left open and hides the rows after it; remove or close it')
    return apply_header(table, layout, notes)


def _with_fields_on_one_line(text: str, delimiter: str) -> str:
    """A spreadsheet's quoted field can hold line breaks, which would look like rows."""
    edge = rf"[{re.escape(delimiter)}\n]"
    letter = r'(?:[^"\n]|"")'
    field = rf'"(?<={edge}"){letter}*+(?:\n{letter}*+){{1,{_LINES_IN_A_FIELD}}}"(?={edge}|\Z)'
    return re.sub(field, lambda match: match[0].replace("\n", " "), text)


def _without_prose(text: str, layout: Layout, lines: list[str], notes: list[str]) -> str:
    """Blank the lines that are not data. Each line of `text` follows a line break."""
    delimiter = r" \t" if layout.delimiter == " " else re.escape(layout.delimiter)
    silent = rf'[ \t]*"?{COMMENT_MARK}[^\n]*|[ \t{delimiter}]+(?=\n|\Z)'
    text = re.sub(rf"\n(?:{silent})", "\n", text)
    field_end = rf"""["']? *(?:[{delimiter}\n]|\Z)"""
    value = rf"""[ ]*+["']?(?:{VALUE}|{MISSING}){field_end}"""
    later_value = rf"""[^\n]*?[{delimiter}] *["']?{VALUE}{field_end}"""
    if layout.starts_with_value:
        # A word in place of the first value leaves the rest of a full row standing.
        row = rf" *[-+]?\d|{value}"
        if layout.delimiter != " ":
            row += rf"|(?!{_SUMMARY})\w+(?:[{delimiter}]{VALUE}){{{max(layout.n_fields - 1, 1)}}}\n"
    else:
        row = rf'(?!"?{_SUMMARY})(?:{later_value}|(?:[^\n{delimiter}]*[{delimiter}])+{value})'
    for line in lines[: layout.first_data_line]:
        if line.strip() and split(line, layout.delimiter) == layout.header:
            text = text.replace(f"\n{line}\n", "\n\n")
    prose = re.compile(rf"\n(?!\n|{row})([^\n]+)")
    skipped = prose.findall(text)
    if not skipped:
        return text
    header = set(layout.header)
    for line in dict.fromkeys(skipped):
        fields = [field.strip(' "') for field in re.split(f"[{delimiter}]+", line)]
        if len(header.intersection(fields)) > max(1, len(fields) / 2) and fields != layout.header:
            raise InputError(f"the header changes to {line[:60]!r}; split the file at that line")
    notes.append(
        f"Skipped {len(skipped):,} lines of text among the data, such as {skipped[0][:40]!r}."
    )
    return prose.sub("\n", text)


def _separator(body: bytes, layout: Layout) -> str:
    """Two spaces are padding or an empty field: whichever gives all rows the same width."""
    if layout.delimiter != " ":
        return layout.delimiter
    if b'"' in body:
        body = re.sub(rb'"[^"\n]*"', b"text", body)
    merged = Counter(map(len, map(bytes.split, io.BytesIO(body))))
    del merged[0]
    if len(merged) == 1 and min(merged) >= len(layout.header):
        return r"\s+"
    for trimmed in (b"\n", b" \n"):
        widths = {line.rstrip(trimmed).count(b" ") + 1 for line in io.BytesIO(body) if line.strip()}
        if len(widths) == 1 and min(widths) >= len(layout.header):
            return " "
    width = max(merged.most_common(1)[0][0], len(layout.header))
    lines = enumerate(map(bytes.split, io.BytesIO(body)), start=1)
    number, fields = next((n, f) for n, f in lines if f and len(f) != width)
    raise InputError(
        f"line {number} has {len(fields)} fields instead of {width}, so its columns cannot be "
        "told apart; complete or remove it, or separate the columns with tabs or commas"
    )


def _parse(body: bytes, layout: Layout, *, doubts_points: bool) -> pd.DataFrame:
    separator = _separator(body, layout) if body.strip() else ","
    first_row = re.match(rb"\s*?([^\n]+)", body.lstrip(b"\n")[:_SNIFFED_CHARACTERS])
    n_first_fields = first_row[1].count(separator.encode()) + 1 if first_row else 0
    # A spare column takes the delimiter that may end a row.
    width = max(layout.n_fields, len(layout.header), n_first_fields) + 1

    def read(**options: object) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            names=range(width),
            index_col=False,
            skipinitialspace=separator not in (" ", "\t"),
            keep_default_na=False,
            na_values=["", "-", "NaN", "nan", "NA", "n/a"],
            **options,
        )

    try:
        with warnings.catch_warnings():
            # Columns that mix numbers and text are converted later, entry by entry.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            table = read()
            # pandas takes any point for a decimal one. As text, a doubtful column can be judged.
            as_text = {n: str for n in table if _may_have_lost_thousands(table[n])}
            head = read(dtype=as_text, nrows=_ROWS_THAT_SHOW_THOUSANDS) if as_text else table
            as_text = {
                n: str
                for n in as_text
                if points_may_mark_thousands(head[n], is_usual=doubts_points)
            }
            return read(dtype=as_text) if as_text else table
    except pd.errors.ParserError as error:
        reason = str(error).rpartition("error: ")[2].strip()
        reason = re.sub(r"Expected \d+ fields in (line \d+).*", r"\1 has too many fields", reason)
        raise InputError(f"the table is broken: {reason}; correct or remove that line") from error


def _may_have_lost_thousands(column: pd.Series) -> bool:
    """A quick test that spares most files a second reading."""
    if column.dtype.kind != "f":
        return False
    return bool(column.max() < 1000 and not column.between(0, 1, inclusive="neither").any())
