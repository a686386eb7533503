"""The tables that srsRAN's gNB, eNB and UE print, among their other messages."""

import re

import pandas as pd

_HEADER = re.compile(r"(?m)^[^\d\n,;]*[ \xa0]brate[ \xa0][^\d\n,;]*[ \xa0]brate\b")


def read_console(text: str, notes: list[str]) -> dict[str, pd.Series]:
    """The table's columns, or none for other text. A new `sample` starts when a user recurs."""
    header: list[str] = []
    rows, seen, sample, n_skipped = [], set[object](), 0, 0
    for line in text.splitlines() if _HEADER.search(text[: 2**20]) else ():
        fields = line.replace("|", " ").split()
        has_numbers = 2 * sum(bool(re.match(r"-?\d|n/a", field)) for field in fields) > len(fields)
        if _HEADER.match(line):
            header = [f"ul_{name}" if name in fields[:n] else name for n, name in enumerate(fields)]
        elif has_numbers and len(fields) == len(header):
            row = dict(zip(header, fields, strict=True))
            if (user := (row.get("pci"), row["rnti"]) if "rnti" in row else row.get("rat")) in seen:
                sample, seen = sample + 1, set()
            seen.add(user)
            rows.append({"sample": str(sample), **row})
        else:
            n_skipped += has_numbers and ("|" in line or bool(header))
    if n_skipped:
        notes.append(f"Skipped {n_skipped:,} rows that do not fit the header above them.")
    return dict(pd.DataFrame(rows).items())
