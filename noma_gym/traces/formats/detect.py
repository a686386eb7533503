"""Which format a file has. Its contents tell, whatever its name."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from noma_gym.support import MAX_FILE_BYTES, InputError, decode
from noma_gym.traces import names
from noma_gym.traces.formats import arrays, omnet
from noma_gym.traces.formats.console import read_console
from noma_gym.traces.formats.delimited import read_delimited
from noma_gym.traces.keywords import Reading

# The columns of a text table, or the variables of an array file, which can have more axes.
Columns = dict[str, pd.Series | np.ndarray]

_ADVICE_BY_MARK = {
    b"MATLAB 7.3": "MATLAB's v7.3 format is not read; use save(..., '-v7')",
    b"SQLite format": "SQLite files are not read; export CSV, for OMNeT++ with opp_scavetool",
    b"\xd0\xcf\x11\xe0": arrays.NOT_AN_NPZ,  # .xls
}


class Contents(NamedTuple):
    arrays: Columns | list[omnet.Vector]
    repeated: frozenset[str] = frozenset()  # Names of several columns; `arrays` has the first.

    def refuse_repeated(self, used: Iterable[str]) -> None:
        for name in filter(self.repeated.__contains__, used):
            raise InputError(f"several columns are called {name!r}; give each its own name")


def read_file(path: Path, reading: Reading, *, by_position: bool) -> Contents:
    """`by_position` reads any text as a plain table, for a caller who counts its columns."""
    try:
        _refuse_unreadable(path)
        with path.open("rb") as file:
            head = file.read(128)
        for mark, advice in _ADVICE_BY_MARK.items():
            if head.startswith(mark):
                raise InputError(advice)
        if head.startswith(b"\x93NUMPY"):
            return _by_name(arrays.read_npy(path))
        if head.startswith(b"PK\x03\x04"):
            return _by_name(arrays.read_npz(path))
        if head.startswith(b"MATLAB") and b"MAT-file" in head:
            return _by_name(arrays.read_mat(path))
        text = decode(path.read_bytes()).rstrip("\0\x1a")
    except OSError as error:
        raise InputError(f"{error.strerror}; check the path") from error
    text = text.replace("\uff0e", ".").replace("\uff0d", "-")  # Full-width.
    notes = reading.notes
    found = [] if by_position else omnet.read_vectors(text, notes) or read_console(text, notes)
    if found:
        return Contents(found)
    return _by_name(read_delimited(text, notes, reading.thousands).items())


def _by_name(pairs: Iterable[tuple[str, pd.Series | np.ndarray]]) -> Contents:
    columns: Columns = {}
    repeated = set()
    for name, values in pairs:
        if columns.setdefault(names.normal(name), values) is not values:
            repeated.add(names.normal(name))
    return Contents(columns, frozenset(repeated))


def _refuse_unreadable(path: Path) -> None:
    if path.is_dir():
        raise InputError("this is a folder; name the files in it")
    n_bytes = path.stat().st_size
    if not path.is_file():
        raise InputError("this is not an ordinary file; save the trace to one first")
    if not n_bytes:
        raise InputError("the file is empty; give one that holds samples")
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(f"the limit is {MAX_FILE_BYTES:,} bytes; keep fewer rows or columns")
