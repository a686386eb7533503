"""Scenario files: TOML with the fields of `Scenario`, and recordings beside it as .npy."""

import inspect
import io
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from noma_gym.errors import InputError, unknown_name
from noma_gym.importing import import_named
from noma_gym.limits import MAX_FILE_BYTES, MAX_SCENARIO_FILE_BYTES
from noma_gym.scenario.fields import Scenario, changed_fields
from noma_gym.scenario.recordings import recording
from noma_gym.storage import check_format_version, refuse_existing, write_atomically
from noma_gym.text import decode
from noma_gym.traces import load_trace

FORMAT_VERSION = 1


def read_fields(path: str | PathLike[str]) -> dict[str, Any]:
    """The fields in a scenario file, with the files and code that it names loaded."""
    file = Path(path)
    _require_file(file, "scenario", MAX_SCENARIO_FILE_BYTES)
    try:
        table = tomllib.loads(decode(file.read_bytes()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{file} is not valid TOML: {error}. Text needs quotes, decimals a point, "
            "and a Windows path 'single quotes' or forward slashes"
        ) from error
    check_format_version(table.pop("format_version", 1), FORMAT_VERSION, file)
    return {name: read_value(name, value, file.parent) for name, value in table.items()}


def read_value(name: str, value: Any, folder: Path) -> Any:
    """A field's value from its written form, with paths relative to `folder`."""
    if name == "trace" and isinstance(value, dict):
        return _read_trace(value, folder)
    if not isinstance(value, str):
        return value
    if value.lower() == "none" and name != "fading":  # TOML has no null
        return None
    if name in ("trace", "performance") and value.lower().endswith(".npy"):
        return _read_array(name, _relative(folder, value))
    if name == "trace":
        return _read_trace({"paths": value}, folder)
    return import_named(value) if name == "performance" else value


def _relative(folder: Path, written: str) -> Path:
    return folder / written.replace("\\", "/")


def _require_file(path: Path, kind: str, max_bytes: int) -> None:
    if not path.is_file():
        raise InputError(f"there is no {kind} file at {path}; check the path")
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes:,} bytes for a {kind} file")


def _read_array(name: str, path: Path) -> np.ndarray:
    _require_file(path, name, MAX_FILE_BYTES)
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise InputError(f"{name}: {path} is not a numeric .npy array; save it again") from error


def _read_trace(table: dict[str, Any], folder: Path) -> Any:
    known = inspect.signature(load_trace).parameters
    for key in table.keys() - known:
        mend = unknown_name("[trace] key", key, known)
        raise InputError(f"{mend} (scenario fields go above the [trace] line)")
    paths = table.get("paths")
    paths = [paths] if isinstance(paths, str) else paths
    if not isinstance(paths, list) or not all(isinstance(each, str) for each in paths):
        raise InputError('[trace] needs paths: a file or a list of them, such as ["log.csv"]')
    return load_trace(**table | {"paths": [_relative(folder, each) for each in paths]})


def write_scenario(scenario: Scenario, path: str | PathLike[str], *, overwrite: bool) -> None:
    file = Path(path)
    table: dict[str, Any] = {"format_version": FORMAT_VERSION} | {
        name: "none" if value is None else value for name, value in changed_fields(scenario).items()
    }
    if callable(scenario.performance):
        _require_importable(table["performance"], scenario.performance)
    refuse_existing(file, overwrite=overwrite)
    if (samples := recording(scenario)) is not None:
        name = "performance" if scenario.trace is None else "trace"
        beside, content = file.with_suffix(f".{name}.npy"), io.BytesIO()
        refuse_existing(beside, overwrite=overwrite)
        np.save(content, samples)
        write_atomically(beside, content.getvalue())
        table[name] = beside.name
        if name == "trace":
            table["trace_period_s"] = scenario.trace_period_s
    write_atomically(file, tomli_w.dumps(table))


def _require_importable(reference: str, sampler: Any) -> None:
    try:
        found = import_named(reference)
    except InputError:
        found = None
    if found is not sampler:
        raise InputError(
            f"a scenario file names its performance sampler as module:name, and {reference} "
            "cannot be imported; define it as a function at the top level of a module"
        )
