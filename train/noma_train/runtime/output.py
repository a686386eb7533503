"""Results as JSON, CSV and text, and the consoles that show them."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

# Markup is off, so that brackets in users' names and paths stay text.
stdout = Console(markup=False, highlight=False, emoji=False)
stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)
# ASCII, which every encoding of a console or a redirected output can hold.
_RULE_UNDER_HEADINGS = box.Box("    \n" * 2 + " -- \n" + "    \n" * 5, ascii=True)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(value: object) -> str:
    """Strict JSON: arrays become lists, and NaN and infinity become null."""
    return json.dumps(_plain(value), indent=1) + "\n"


def csv_text(rows: Sequence[Mapping[str, object]]) -> str:
    """One line for each row. Text that a spreadsheet would run as a formula gets a leading '."""

    def inert(entry: object) -> object:
        if not isinstance(entry, str):
            return entry
        entry = entry.replace("\r", "\n")  # some versions of csv leave a lone CR unquoted
        return f"'{entry}" if entry.lstrip().startswith(("=", "+", "-", "@")) else entry

    text = io.StringIO()
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, columns))
    writer.writerows([inert(_plain(row.get(name))) for name in columns] for row in rows)
    return text.getvalue()


def figure(value: float | None, spec: str) -> str:
    return format(value, spec) if value is not None and math.isfinite(value) else "n/a"


def format_set(users: Iterable[int]) -> str:
    return f"{{{', '.join(map(str, users))}}}"


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def table_text(rows: Sequence[Mapping[str, str]]) -> str:
    """An aligned table of text entries. No number is ever cut to fit a terminal."""
    table = Table(box=_RULE_UNDER_HEADINGS, show_edge=False, pad_edge=False)
    for index, heading in enumerate(rows[0]):
        table.add_column(heading, justify="right" if index else "left")
    for row in rows:
        table.add_row(*map(printable, row.values()))
    text = io.StringIO()
    Console(
        file=text, width=10_000, markup=False, emoji=False, color_system=None, force_jupyter=False
    ).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
