"""NumPy and MATLAB files."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from noma_gym.support import MAX_FILE_BYTES, InputError

NOT_AN_NPZ = "workbooks and archives are not read; save the samples as CSV, .npy or .npz"
_Variable = tuple[str, np.ndarray]


def read_npy(path: Path) -> list[_Variable]:
    with _advising("save an array of numbers again"):
        # Mapping checks the declared shape against the file's size without allocating it.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.dtype.names:
        return _fields(array)
    if array.dtype.kind not in "iufc":
        raise InputError(f"the array holds {array.dtype} values; save numbers")
    return [_variable("", array[:, None] if array.ndim == 1 else array)]


def read_npz(path: Path) -> list[_Variable]:
    found: list[_Variable] = []
    with _advising("save arrays of numbers again with numpy.savez"), zipfile.ZipFile(path) as npz:
        if not all(name.endswith(".npy") for name in npz.namelist()):
            raise InputError(NOT_AN_NPZ)
        _refuse_large(sum(member.file_size for member in npz.infolist()))
        for name in npz.namelist():
            with npz.open(name) as member:
                if b"'|O'" in member.read(128):  # Pickled objects, such as a run's settings.
                    continue
                member.seek(0)
                array = np.lib.format.read_array(member, allow_pickle=False)
            if array.dtype.names:
                found += _fields(array)
            elif array.size > 1:
                found.append(_variable(name.removesuffix(".npy"), array.squeeze()))
    return found


def read_mat(path: Path) -> list[_Variable]:
    from scipy.io import loadmat, whosmat

    with _advising("save just the samples with save(..., '-v7')"):
        _refuse_large(sum(8 * math.prod(shape) for _, shape, _ in whosmat(path)))
        return list(_numeric_variables(loadmat(path, simplify_cells=True)))


@contextmanager
def _advising(advice: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # NumPy and SciPy meet a corrupt file with errors of many types.
        raise InputError(f"cannot read it ({error}); {advice}") from error


def _refuse_large(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(f"it unpacks to more than {MAX_FILE_BYTES:,} bytes; save just the samples")


def _numeric_variables(struct: Mapping[str, object], prefix: str = "") -> Iterator[_Variable]:
    for name, value in struct.items():
        if name.startswith("__"):
            continue
        if isinstance(value, Mapping):
            yield from _numeric_variables(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size > 1:
            yield _variable(prefix + name, value)


def _fields(records: np.ndarray) -> list[_Variable]:
    return [_variable(name, records[name]) for name in records.dtype.names or ()]


def _variable(name: str, array: np.ndarray) -> _Variable:
    if array.dtype.kind == "S":
        return name, np.char.decode(array, errors="replace")
    return name, np.array(array, array.dtype.newbyteorder("="))
