"""OMNeT++ output vectors: .vec files, and the CSV-R and CSV-S exports of opp_scavetool."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from noma_gym.support import InputError
from noma_gym.traces import entries
from noma_gym.traces.formats.delimited import read_rows
from noma_gym.traces.formats.layout import Layout, trimmed

_Texts: TypeAlias = list[str] | pd.Series

_SNIFFED_CHARACTERS = 2**16
_VEC_START = re.compile(r"(?m)^ *version \d+\s+(?:#.*\s+)*(?:run|vector) |^vector \d+ .+ E?TV *$")
_VEC_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"|(\S+)')
# The header of CSV-R, of a data frame from the IDE, or of CSV-S with two rows for each vector.
_ROWS_HEADER = re.compile(
    r"(?im)^(?=.*\bmodule\b)(?=.*\bname\b)(?=.*\browtype\b|(?=.*\bvectime\b).*\bvecvalue\b).*?([,;:\t|])"
)
# CSV-S with two columns for each vector: "name module (#repetition - run)", then an empty field.
_TITLE = re.compile(r"(.+?) (\S+\.\S+) \((?:.*, )?#\d* - (.+)\)")
_COLUMNS_HEADER = re.compile(
    r"(?m)^[^\n(]+(?::\w+\(\S* [^\n(]+)? \([^\n#]*#\d* - [^\n)]+\)[\"' ]*([,;:\t|]|$)"
)
_EDITED_COLUMNS_HEADER = re.compile(r"(?i):vector .*([,;\t])\1.*:vector ")
_EDITED_TITLES = "the titles of the vectors are not as opp_scavetool writes them; export it again"


class Vector(NamedTuple):
    """A quantity that one module recorded in one run, at its own times."""

    name: str
    run: str
    module: str
    unit: str
    times_s: np.ndarray
    values: np.ndarray


def read_vectors(text: str, notes: list[str]) -> list[Vector]:
    """The vectors, even those without samples, or none if the text is not from OMNeT++."""
    if "**** VECTORS ****" in text:  # A CSV-S export that also has scalars or histograms.
        text = text.partition("**** VECTORS ****")[2].partition("\n**** ")[0].rstrip('"')
    head = text[:_SNIFFED_CHARACTERS]
    if _VEC_START.search(head):
        vectors = [vector for run in re.split(r"\n(?= *run )", text) for vector in _read_vec(run)]
    elif header := _ROWS_HEADER.search(head):
        if (found := _read_csv_rows(text[header.start() :], header[1])) is None:
            return []
        vectors = found
    elif header := _COLUMNS_HEADER.search(head):
        vectors = _read_csv_columns(text[header.start() :], header[1], notes)
    elif _EDITED_COLUMNS_HEADER.search(head):
        raise InputError(_EDITED_TITLES)
    else:
        return []
    if not any(len(vector.values) for vector in vectors):
        raise InputError("no vector holds samples; give a .vec file of a run, or its CSV export")
    return vectors


def _read_vec(text: str) -> Iterator[Vector]:
    """One run: `vector ID MODULE NAME ETV` declares the lines `ID EVENT TIME VALUE`."""
    declaration = re.compile(r"\n[ \t]*([^\d\s].*)")
    run, last_id, orders, units, declared = "", -1, {}, defaultdict(str), {}
    for line in declaration.findall("\n" + text):
        match [quoted or plain for quoted, plain in _VEC_WORD.findall(line)]:
            case ["run", run]:
                pass
            case ["vector", number, module, name, *rest] if number.isdecimal():
                last_id = int(number)
                declared[last_id] = name, run, module
                orders[last_id] = "".join(rest) or "TV"
            case ["attr", "unit", unit] if declared:
                units[last_id] = unit
    body = declaration.sub("", "\n" + text).strip()
    damaged = "a line of samples is damaged ({}); correct or remove it"
    try:
        # The leading row of zeros fixes the width, so that any longer line is an error.
        lines = io.BytesIO(b"0 0 0 0\n" + body.encode())
        rows = pd.read_csv(lines, sep=r"\s+", header=None, na_filter=False, low_memory=False)[1:]
    except pd.errors.ParserError as error:
        raise InputError(damaged.format("it has more than four fields")) from error
    for vector_id, own in rows.groupby(pd.to_numeric(rows[0], errors="coerce"), dropna=False):
        order = orders.get(vector_id, "")
        if order not in ("ETV", "TV"):
            raise InputError(damaged.format(f"no vector is declared as {str(own.iat[0, 0])!r:.40}"))
        misfits = own[(own.iloc[:, 1:] != "").sum(axis=1) != len(order)]
        if len(misfits):
            raise InputError(damaged.format(repr(" ".join(map(str, misfits.iloc[0])).strip())))
        times, values = own[len(order) - 1], own[len(order)]
        yield _vector(*declared.pop(vector_id), units[vector_id], times, values)
    yield from (_vector(*key, units[number], [], []) for number, key in declared.items())


def _read_csv_rows(text: str, delimiter: str) -> list[Vector] | None:
    header, *rows = _split_rows(text, delimiter)
    header = [name.lower().replace("runid", "run") for name in header]
    units: dict[tuple[str, str, str], str] = {}
    vectors, times = [], {}
    for row in filter(None, rows):
        field = defaultdict(str, zip(header, row, strict=False))
        key = field["name"], field["run"], field["module"]
        kind = field.get("rowtype", field.get("type", "vector")).lower()
        if kind == "vector":
            vectors.append((key, _samples(field["vectime"]), _samples(field["vecvalue"])))
            units[key] = units.get(key) or field["unit"]
        elif kind == "attr" and field["attrname"] == "unit":
            units[key] = field["attrvalue"]
        elif kind == "time":
            times[key] = row[header.index("rowtype") + 1 :]
        elif kind == "value":
            vectors.append((key, times.pop(key, []), row[header.index("rowtype") + 1 :]))
    vectors += [(key, unpaired, []) for key, unpaired in times.items()]
    if max((len(values) for _, _, values in vectors), default=0) == 1:
        return None  # Someone has already unpacked it into a row for each sample.
    return [_vector(*key, units.get(key, ""), times, values) for key, times, values in vectors]


def _samples(field: str) -> list[str]:
    """Numbers between spaces, or as NumPy or Python print them."""
    if "..." in field:
        raise InputError("NumPy has shortened the vectors to '...'; export them with opp_scavetool")
    return field.strip("[]").replace(", ", " ").split()


def _read_csv_columns(text: str, delimiter: str, notes: list[str]) -> list[Vector]:
    header, _, body = text.partition("\n")
    delimiter = delimiter or next((mark for mark in "\t;|:" if mark in body[:100]), ",")
    fields = _split_rows(header, delimiter)[0]
    titles = {n: title for n, field in enumerate(fields) if (title := _TITLE.fullmatch(field))}
    if not titles or list(titles) != list(range(0, len(fields), 2)) or any(fields[1::2]):
        raise InputError(_EDITED_TITLES)
    width = max(titles) + 2
    layout = Layout(delimiter, [f"column {n}" for n in range(width)], 1, width, True)
    table = read_rows(text, layout, notes)
    vectors = []
    for n, title in titles.items():
        pair = table.iloc[:, n : n + 2].dropna(how="all")  # A shorter vector ends in empty fields.
        vectors.append(_vector(title[1], title[3], title[2], "", *(pair[name] for name in pair)))
    return vectors


def _split_rows(text: str, delimiter: str) -> list[list[str]]:
    limit = csv.field_size_limit(2**31 - 1)  # In CSV-R, one field holds a whole vector.
    try:
        lines = io.StringIO(text)
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        return list(map(trimmed, rows))
    except csv.Error as error:
        raise InputError(f"the export is broken ({error}); export it again") from error
    finally:
        csv.field_size_limit(limit)


def _vector(name: str, run: str, module: str, unit: str, times: _Texts, values: _Texts) -> Vector:
    if not (name and module):
        raise InputError("a vector lacks its name or its module; export it again")
    if len(times) != len(values):
        raise InputError(
            f"{name!r} of {module} has {len(times):,} times and {len(values):,} values; "
            "export it again, since a spreadsheet cuts long fields"
        )

    def numbers(texts: _Texts) -> np.ndarray:
        try:
            return np.asarray(texts, np.float64)
        except ValueError:
            return entries.numbers(pd.Series(texts, name=name))

    quantity = re.sub("(?i):vector$", "", name)
    return Vector(quantity, run, module, unit, numbers(times), numbers(values))
