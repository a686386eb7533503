"""Any supported file as a table. Its first bytes tell its kind."""

from pathlib import Path

import pandas as pd

from noma_gym.support import MAX_FILE_BYTES, InputError
from noma_gym.traces.arrays import read_mat_table, read_npy_table
from noma_gym.traces.delimited import read_text_table
from noma_gym.traces.options import Options

_OFFICE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx, .ods, .npz and .zip; .xls


def read_table(path: Path, options: Options, notes: list[str]) -> pd.DataFrame:
    try:
        if path.is_dir():
            raise InputError("this is a folder; name the files in it")
        n_bytes = path.stat().st_size
        if not path.is_file():
            raise InputError("this is not an ordinary file; save the trace to one first")
        if not n_bytes:
            raise InputError("the file is empty; give one that holds samples")
        if n_bytes > MAX_FILE_BYTES:
            raise InputError(f"the limit is {MAX_FILE_BYTES:,} bytes; keep fewer rows or columns")
        with path.open("rb") as file:
            head = file.read(128)
        if head.startswith(b"\x93NUMPY"):
            return read_npy_table(path)
        if head.startswith(b"MATLAB") and b"MAT-file" in head:
            if head.startswith(b"MATLAB 7.3"):
                raise InputError("MATLAB's v7.3 format is not read; use save(..., '-v7')")
            return read_mat_table(path, options)
        if head.startswith(_OFFICE_MARKS):
            raise InputError("workbooks and archives are not read; save the samples as CSV or .npy")
        return read_text_table(path.read_bytes(), notes)
    except OSError as error:
        raise InputError(f"{error.strerror}; check the path") from error
