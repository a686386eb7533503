"""NumPy and MATLAB files as tables."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noma_gym.support import MAX_FILE_BYTES, MAX_USERS, InputError
from noma_gym.traces import names
from noma_gym.traces.options import Options


def read_npy_table(path: Path) -> pd.DataFrame:
    try:
        # Mapping checks the declared shape against the file's size without allocating it.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # The header's parser lets errors of many types through.
        raise InputError(f"cannot read it ({error}); save an array of numbers again") from error
    if array.dtype.names and array.ndim == 1:
        return pd.DataFrame({name: _vector(array[name], name) for name in array.dtype.names})
    return pd.DataFrame(_matrix(array, "the array")).rename(columns=str)


def read_mat_table(path: Path, options: Options) -> pd.DataFrame:
    """The SNR variable's columns, beside every vector of the same length."""
    variables = _load_variables(path)
    chosen = _choose_variable(variables, options)
    array = variables[chosen]
    vectors = {name: value for name, value in variables.items() if value.ndim == 1}
    clocks = {len(v) for n, v in vectors.items() if names.time_rank(n) or n == options.time}
    if array.ndim == 2 and len(array) not in clocks and array.shape[1] in clocks:
        array = array.T
    if clocks and len(array) not in clocks and options.time is None:
        raise InputError(
            f"the times are not as many as the samples of {chosen!r}; "
            "save one time for each sample, or set `time` to 'none'"
        )
    columns = {n: _vector(v, n) for n, v in vectors.items() if len(v) == len(array)}
    if array.ndim > 1:
        matrix = _matrix(array, repr(chosen))
        columns |= {f"{chosen}[{index}]": values for index, values in enumerate(matrix.T)}
    return pd.DataFrame(columns)


def _load_variables(path: Path) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat, whosmat

    try:
        n_bytes = sum(8 * math.prod(shape) for _, shape, _ in whosmat(path))
        if n_bytes > MAX_FILE_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_FILE_BYTES:,} bytes")
        return dict(_numeric_arrays(loadmat(path, simplify_cells=True)))
    except Exception as error:  # SciPy meets a corrupt file with errors of many types.
        raise InputError(
            f"cannot read it ({error}); save just the samples with save(..., '-v7')"
        ) from error


def _numeric_arrays(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
        if isinstance(value, Mapping):
            yield from _numeric_arrays(value, f"{prefix}{name}.")
        elif is_numeric and value.size > 1 and not name.startswith("__"):
            yield prefix + name, value


def _choose_variable(variables: Mapping[str, NDArray[Any]], options: Options) -> str:
    asked = [names.key(column.partition("[")[0]) for column in options.columns]
    others = [
        name
        for name in variables
        if not (names.time_rank(name) or names.user_rank(name))
        and name not in (options.time, options.user)
    ]
    found = (
        [name for name in variables if names.key(name) in asked][:1]
        or [name for name in others if names.is_snr(name)]
        or others
    )
    if not found:
        raise InputError("it holds no array of samples; save a numeric matrix, not a table or cell")
    if len(found) > 1 and len({variables[name].shape for name in found}) > 1:
        raise InputError(f"set `column` to one of the variables {names.listing(found)}")
    if len(found) > 1 and variables[found[0]].ndim > 1:
        raise InputError(f"set `column` to one of the matrices {names.listing(found)}")
    return found[0]


def _vector(array: NDArray[Any], name: str) -> NDArray[Any]:
    if array.ndim != 1:
        raise InputError(f"field {name!r} holds arrays; save a matrix of samples x users")
    if array.dtype.kind == "S":
        return np.char.decode(array, errors="replace")
    return array.astype(array.dtype.newbyteorder("="))


def _matrix(array: NDArray[Any], name: str) -> NDArray[np.float64]:
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} holds {array.dtype} values; save real SNR values")
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{name} has shape {array.shape}; save it as samples x users")
    matrix = array.reshape(len(array), -1)
    if matrix.shape[1] > MAX_USERS:
        raise InputError(
            f"{name} has shape {array.shape}, and the limit is {MAX_USERS:,} users; "
            "save it as samples x users"
        )
    return np.array(matrix, dtype=np.float64)
