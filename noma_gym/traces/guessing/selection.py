"""Which of a file's arrays belong together in one table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from noma_gym.support import MAX_USERS, InputError
from noma_gym.traces import entries, names
from noma_gym.traces.formats import Columns, Vector
from noma_gym.traces.guessing.columns import matches
from noma_gym.traces.keywords import NO_COLUMN, Reading

# In the module Net.ue[0].nic.phy, the node is ue[0]: the part named like a user, or else the first.
_NODE = re.compile(r"(?i)[^.]*\.((?:[^.]+\.)*?(nr|lte|bg)?(ue|user|car|host)(?![a-z])[^.]*|[^.]+)")
_BASE_STATION = re.compile(r"(?i)(?:master|secondary)?(?:[eg]n(?:ode)?b|(?:bs|ap)(?![a-z]))")


def select_table(arrays: Columns | list[Vector], reading: Reading) -> tuple[pd.DataFrame, Reading]:
    """The table with the samples, and the options that are left to read it with."""
    if isinstance(arrays, list):
        return _table_of_vectors(arrays, reading)
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        arrays = _columns_of_variables(arrays, reading)
    elif reading.transpose:
        return _transposed(pd.DataFrame(arrays)), reading
    return pd.DataFrame(arrays, copy=False), reading


def _transposed(table: pd.DataFrame) -> pd.DataFrame:
    """The first column may name the rows."""
    first = table.columns[0]
    is_named = names.user_rank(first) or not entries.holds_numbers(table[first])
    table = table.set_index(first) if is_named else table
    if table.index.has_duplicates or not names.differ_only_in_numbers(table):
        raise InputError("`transpose` takes one row for each user, with just a name and samples")
    return table.T.reset_index(drop=True).rename(columns=str).infer_objects()


def _columns_of_variables(variables: Columns, reading: Reading) -> Columns:
    """The columns of the variable with the samples, beside every vector of the same length."""
    chosen = _choose_variable(variables, reading)
    array = variables[chosen]
    if array.ndim != 1:
        array = _matrix(array, repr(chosen) if chosen else "the array")
        array = array.T if reading.transpose else array
    vectors = {name: value for name, value in variables.items() if value.ndim == 1}
    clocks = {len(v) for n, v in vectors.items() if names.time_rank(n) or n == reading.time}
    if array.ndim == 2 and len(array) not in clocks and array.shape[1] in clocks:
        array = array.T
    if clocks and len(array) not in clocks and reading.time is None:
        raise InputError(
            f"the times are not as many as the samples of {chosen!r}; "
            "save one time for each sample, or set `time` to 'none'"
        )
    columns = {name: vector for name, vector in vectors.items() if len(vector) == len(array)}
    if array.ndim == 1:
        return columns
    if array.shape[1] > MAX_USERS:
        raise InputError(
            f"the samples have shape {array.shape}, and the limit is {MAX_USERS:,} users; "
            "if they are users x samples, set `transpose`"
        )
    return columns | {f"{chosen}[{n}]" if chosen else str(n): v for n, v in enumerate(array.T)}


def _choose_variable(variables: Columns, reading: Reading) -> str:
    asked = [column.partition("[")[0] for column in reading.column]
    others = [
        name
        for name, array in variables.items()
        if array.dtype.kind in "iufc"
        and not (names.time_rank(name) or names.user_rank(name))
        and name not in (reading.time, reading.user)
    ]
    found = (
        [name for name in variables if name in asked][:1]
        or [name for name in variables if names.key(name) in map(names.key, asked)][:1]
        or [name for name in others if names.is_snr(name)]
        or others
    )
    if not found:
        raise InputError("it holds no array of samples; save a plain matrix of numbers")
    if len(found) > 1 and len({variables[name].shape for name in found}) > 1:
        raise InputError(f"set `column` to one of the variables {names.listing(found)}")
    if len(found) > 1 and variables[found[0]].ndim > 1:
        raise InputError(f"set `column` to one of the matrices {names.listing(found)}")
    return found[0]


def _matrix(array: np.ndarray, name: str) -> np.ndarray:
    matrix = array.squeeze() if array.ndim > 2 else array
    if matrix.ndim > 2 or not (matrix.ndim and matrix.size):
        raise InputError(
            f"{name} has shape {array.shape}; reduce it to two axes, samples x users, by picking "
            "one entry of each other axis (such as antennas or subcarriers) or averaging the "
            "power over it"
        )
    matrix = matrix.reshape(len(matrix), -1)
    return matrix.astype(np.float64, copy=False) if matrix.dtype.kind in "iuf" else matrix


def _table_of_vectors(vectors: list[Vector], reading: Reading) -> tuple[pd.DataFrame, Reading]:
    """One row for each sample of the chosen vectors. Each node that recorded one is a user."""
    declared = _choose_vectors(vectors, reading)
    if not (chosen := [vector for vector in declared if len(vector.values)]):
        raise InputError(
            f"the vector {declared[0].name!r} is declared but has no samples; "
            "run the simulation with its recording on, or set `column` to another"
        )
    users = [v for v in chosen if not _BASE_STATION.match(_node(v).split(".")[-1])] or chosen
    if left_out := sorted({*map(_node, declared)} - {*map(_node, users)}):
        reading.note(f"Left out empty nodes and base stations: {names.listing(left_out)}.")
    _refuse_mixed_vectors(users)
    by_rows = (reading.time or "").lower() == NO_COLUMN
    if reading.user or reading.time_unit or reading.time_format or (reading.time and not by_rows):
        reading.note("Ignored the options for times and users, since each vector states its own.")
    name = f"{users[0].name} ({users[0].unit})".removesuffix(" ()")
    if "averagecqi" in name.lower():
        reading.note(
            "Simu5G's CQI is on another scale than the one used here, so these SNRs can be 10 dB "
            "too low. Record measuredSinrDl or rcvdSinrDl instead."
        )
    table = pd.concat(
        [pd.DataFrame({"time_s": v.times_s, "node": _node(v), name: v.values}) for v in users],
        ignore_index=True,
    )
    time = NO_COLUMN if by_rows else "time_s"
    return table, replace(
        reading, column=(name,), user="node", time=time, time_unit=None, time_format=None
    )


def _choose_vectors(vectors: list[Vector], reading: Reading) -> list[Vector]:
    """Those that `column` matches by name, by module.name or by run/module.name."""
    known = list(dict.fromkeys(vector.name for vector in vectors))
    if not reading.column:
        if snr := [vector for vector in vectors if names.is_snr(vector.name)]:
            return snr
        filled = names.listing(dict.fromkeys(v.name for v in vectors if len(v.values)))
        raise InputError(f"no vector is called SNR, SINR or CQI; set `column` to one of {filled}")
    chosen: set[int] = set()
    for asked in (column.removesuffix(":vector") for column in reading.column):
        paths = (f"{v.run}/" * ("/" in asked) + f"{v.module}.{v.name}" for v in vectors)
        by_path = {n for n, path in enumerate(paths) if names.fits_pattern(path, asked)}
        if by_path and "." in asked:
            chosen |= by_path
        else:
            named = matches(known, "column", asked)
            chosen |= {n for n, vector in enumerate(vectors) if vector.name in named}
    return [vectors[n] for n in sorted(chosen)]


def _refuse_mixed_vectors(vectors: list[Vector]) -> None:
    """A second quantity, run or carrier of one node would otherwise become another user."""
    has_runs = len({vector.run for vector in vectors}) > 1
    if len({vector.name for vector in vectors}) > 1:
        choices = [vector.name for vector in vectors]
    elif has_runs or len(set(map(_node, vectors))) < len(vectors):
        choices = [
            f"{v.run}/" * has_runs + f"*{v.module.partition(_node(v))[2]}.{v.name}" for v in vectors
        ]
    else:
        return
    raise InputError(f"set `column` to one of {names.listing(dict.fromkeys(choices))}")


def _node(vector: Vector) -> str:
    found = _NODE.match(vector.module)
    return found[1] if found else vector.module
