"""A header's names, put on the columns that they were meant for."""

import re

import pandas as pd

from noma_gym.support import InputError
from noma_gym.traces import entries, names
from noma_gym.traces.formats.layout import Layout


def apply_header(table: pd.DataFrame, layout: Layout, notes: list[str]) -> pd.DataFrame:
    """Name the columns. Those that the header does not reach are called by position, from 0."""
    width = max(layout.n_fields, len(layout.header))
    overlong = table.iloc[:, width:].notna().any(axis=1)
    if overlong.any() and (layout.header or layout.delimiter == " "):
        row = " ".join(map(str, table[overlong].iloc[0].dropna()))
        raise InputError(f"the row {row[:60]!r} has too many fields; correct or remove it")
    table = table.drop(columns=table.columns[width + overlong.any() :])
    if table.empty or not layout.header:
        return table.rename(columns=str)
    # pandas calls a column without a name 'Unnamed: 0', and saves it so.
    header = [re.sub(r"^Unnamed: [\d.]+$", "", label) for label in layout.header]
    if width > len(header):
        table, header = _fit_wider_rows(table, header, layout.delimiter, notes)
    if not header[0]:
        header[0] = _name_of_index(table.iloc[:, 0], header)
    for position, label in enumerate(layout.header[1:], start=1):
        if not label and not header[position] and table.iloc[:, position].notna().any():
            notes.append(f"Left out column {position} (from 0), which has no name.")
    header += map(str, range(len(header), table.shape[1]))
    return table.set_axis(header, axis=1).loc[:, [bool(label) for label in header]]


def _fit_wider_rows(
    table: pd.DataFrame, header: list[str], delimiter: str, notes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Find the fields that the header leaves out, lest names shift to their neighbours."""
    if delimiter == "\t" and (filled := table.dropna(axis=1, how="all")).shape[1] == len(header):
        return filled, header  # Doubled tabs line columns up on a screen.
    if delimiter == " ":
        for date, hour in zip(table.columns, table.columns[1:], strict=False):
            is_date = re.search(r"\w[-/.]\w+[-/.]", str(table[date][0]))
            if is_date and entries.is_time_of_day(table[hour]):
                table[date] = table[date] + " " + table.pop(hour)
                zone = table.get(hour + 1)
                is_zone = zone is not None and re.fullmatch(entries.ZONE, str(zone[0]))
                if is_zone and table.shape[1] > len(header):
                    table[date] = table[date] + " " + table.pop(hour + 1)
                break
    if table.shape[1] == len(header):
        return table, header
    if delimiter == "," and not any(kind.kind == "f" for kind in table.dtypes):
        raise InputError(
            "rows have more fields than the header, as if commas marked both decimals and "
            "columns; name every column, or save with semicolons"
        )
    if table.shape[1] == len(header) + 1 and _starts_with_row_numbers(table, header):
        return table, ["", *header]
    notes.append(f"Took the header to name the first {len(header)} of {table.shape[1]} fields.")
    return table, header


def _starts_with_row_numbers(table: pd.DataFrame, header: list[str]) -> bool:
    """R and pandas print row numbers without a name. A clock can count the same way."""
    first, second = table.iloc[:, 0], table.iloc[:, 1]
    counts = any(first.equals(pd.Series(range(n, n + len(first)))) for n in (0, 1))
    is_clock = second.dropna().is_monotonic_increasing or re.search(r"T\d\d:", str(second[0]))
    return counts and bool(is_clock or not names.time_rank(header[0]))


def _name_of_index(index: pd.Series, header: list[str]) -> str:
    """What pandas' nameless first column holds, or '' for row numbers."""
    if index.dtype.kind in "iub" or not index.notna().any():
        return ""
    if not entries.holds_numbers(index):
        return "label" if any(map(names.user_rank, header)) else "name"
    is_clock = ":" in entries.first_with_digit(index) or (
        pd.Series(entries.numbers(index)).is_monotonic_increasing
    )
    return "time" if is_clock and not any(map(names.time_rank, header)) else ""
