"""Scenario files: TOML with the fields of `Scenario`, and recordings beside it as .npy."""

import inspect
import io
import os
import re
import tomllib
import unicodedata
from collections.abc import Callable, KeysView
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from noma_gym.scenario.performance import DiscretePerformance
from noma_gym.scenario.plain import changed_fields
from noma_gym.scenario.problem import problem_from_file, problem_to_file
from noma_gym.scenario.recordings import trace_db
from noma_gym.scenario.table import DECLARATIONS, FIELD_NAMES, Fields
from noma_gym.support import (
    MAX_FILE_BYTES,
    MAX_SCENARIO_FILE_BYTES,
    InputError,
    check_format_version,
    decode,
    import_named,
    refuse_existing,
    unknown_name,
    write_atomically,
)

FORMAT_VERSION = 1
_FORMS = {name: each.file for name, each in DECLARATIONS.items() if each.file}
_INLINE_VALUES = 1000  # a larger distribution goes beside the file, like a recording


def read_fields(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields in a scenario file, with the files and code that it names loaded."""
    file = Path(path)
    _require_file(file, "scenario", MAX_SCENARIO_FILE_BYTES)
    text = decode(file.read_bytes())
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file} is not valid TOML: {error}. {_toml_advice(text, error)}"
        ) from error
    if not table:
        raise InputError(f"{file} sets no field; add one, such as horizon = 1000")
    check_format_version(table.pop("format_version", 1), FORMAT_VERSION, file)
    if "problem" in table:
        table["problem"] = problem_from_file(table["problem"])
    return {name: read_value(name, value, file.parent) for name, value in table.items()}


def _toml_advice(text: str, error: Exception) -> str:
    """Text pasted from a web page or a document brings characters that look like TOML's."""
    if place := re.search(r"line (\d+), column (\d+)", str(error)):
        line, column = (int(number) - 1 for number in place.groups())
        found = text.split("\n")[line][column : column + 1]
        if not found.isascii() and not found.isalnum():
            name = unicodedata.name(found, "character").lower()
            return f"There is a {name} (U+{ord(found):04X}) there; delete it or type it again"
    return (
        "Text needs quotes, decimals a point, and a Windows path 'single quotes' or forward slashes"
    )


def read_value(name: str, value: Any, folder: Path) -> Any:
    """A field's value from its written form, with paths relative to `folder`."""
    if isinstance(value, str) and value.lower() == "none" and name != "fading":  # TOML has no null
        return None
    if (form := _FORMS.get(name)) is None:
        return value
    if _names_array(value):
        return _read_array(name, value, folder)
    if isinstance(value, dict):
        is_saved = value.keys() == _keys(form.build) and any(map(_names_array, value.values()))
        if form.load and not is_saved:
            return _load(name, form.load, value, folder)
        parts = {
            k: _read_array(name, v, folder) if _names_array(v) else v for k, v in value.items()
        }
        return form.build(**parts) if is_saved else parts
    if form.load and any("." in path or not form.has_models for path in _paths(value)):
        return _load(name, form.load, {"paths": value}, folder)
    return import_named(value) if name == "performance" and isinstance(value, str) else value


def _keys(function: Callable[..., object]) -> KeysView[str]:
    return inspect.signature(function).parameters.keys()


def _names_array(value: object) -> bool:
    return isinstance(value, str) and value.lower().endswith(".npy")


def _paths(value: Any) -> list[str]:
    """The paths that `value` lists, or none if it is something else."""
    items = value if isinstance(value, list) else [value]
    return items if all(isinstance(item, str) for item in items) else []


def _relative(folder: Path, written: str) -> Path:
    if min(written, default=" ") < " ":  # in "logs\trace.csv", TOML reads a tab
        raise InputError(f"the path {written!r} needs 'single quotes' or forward slashes")
    return folder / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111 (Path's raises)


def _require_file(path: Path, kind: str, max_bytes: int) -> None:
    if not path.is_file():
        raise InputError(f"there is no {kind} file at {path}; check the path")
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes:,} bytes for a {kind} file")


def _read_array(name: str, written: str, folder: Path) -> np.ndarray:
    path = _relative(folder, written)
    _require_file(path, name, MAX_FILE_BYTES)
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # the header's parser lets errors of many types through
        raise InputError(f"{name}: {path} is not a numeric .npy array; save it again") from error


def _load(name: str, load: Callable[..., object], table: dict[str, Any], folder: Path) -> object:
    """From a table of the loader's keywords."""
    for key in table:
        if key in FIELD_NAMES:
            raise InputError(f"{key} is a scenario field; move it above the [{name}] line")
        if key not in _keys(load):
            raise unknown_name(f"[{name}] key", key, _keys(load))
    if not (paths := _paths(table.get("paths"))):
        raise InputError(f'[{name}] needs paths: a file or a list of them, such as ["log.csv"]')
    options = {key: value for key, value in table.items() if key != "paths"}
    return load([_relative(folder, each) for each in paths], **options)


def write_scenario(scenario: Fields, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Write files that load back equal, or else refuse before writing any."""
    file = Path(path)
    arrays: dict[Path, np.ndarray] = {}

    def beside(role: str, array: np.ndarray) -> str:
        name = f"{file.name.removesuffix('.toml')}.{role}.npy"
        arrays[file.with_name(name)] = array
        return name

    table: dict[str, Any] = {"format_version": FORMAT_VERSION}
    table |= {name: "none" if v is None else v for name, v in changed_fields(scenario).items()}
    if scenario.problem is not None:
        table["problem"] = problem_to_file(scenario.problem, scenario.max_performance)
    for name in filter(table.__contains__, _FORMS):
        value = getattr(scenario, name)
        # The period stays with the trace, so that another trace in its place brings its own.
        value = value if getattr(value, "sample_period_s", None) else trace_db(value)
        is_small = isinstance(value, DiscretePerformance) and value.values.size <= _INLINE_VALUES
        if isinstance(value, np.ndarray):
            table[name] = beside(name, value)
        elif callable(value):
            _require_importable(table[name], value)
        elif not (is_small or isinstance(value, str)):
            table[name] = parts = {key: getattr(value, key) for key in _keys(_FORMS[name].build)}
            large = [key for key, part in parts.items() if isinstance(part, np.ndarray)]
            parts |= {key: beside(key if len(large) > 1 else name, parts[key]) for key in large}
    text = tomli_w.dumps(table)
    if len(text) > MAX_SCENARIO_FILE_BYTES or any(
        a.nbytes >= MAX_FILE_BYTES for a in arrays.values()
    ):
        raise InputError(f"{file} would be too large to load; keep fewer virtual_users or samples")
    for target in (file, *arrays):
        refuse_existing(target, overwrite=overwrite)
    for target, array in arrays.items():
        content = io.BytesIO()
        np.save(content, array)
        write_atomically(target, content.getvalue())
    write_atomically(file, text)


def _require_importable(reference: str, sampler: object) -> None:
    try:
        found = import_named(reference)
    except InputError:
        found = None
    if found != sampler:
        raise InputError(
            f"a scenario file names its performance sampler as module:name, and {reference} "
            "cannot be imported; define it as a function at the top level of a module"
        )
