"""The network's weights as a NumPy .npz file of plain arrays."""

import io
import zipfile
import zlib
from os import PathLike
from pathlib import Path

import numpy as np

from noma_agents.pretrained.network import SHAPES, Weights
from noma_gym.support import InputError, check_format_version, write_atomically

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("weights.npz")
_LARGEST_WEIGHT = 1e4  # far above any trained weight, and too small to overflow a float32
_LARGEST_BYTES = 2**22


def write_weights(path: Path, weights: Weights, *, seed: int, rounds: int) -> None:
    """The file also records the `seed` and `rounds` of the run that trained the weights."""
    content = io.BytesIO()
    np.savez(content, format_version=FORMAT_VERSION, seed=seed, rounds=rounds, **weights._asdict())
    write_atomically(path, content.getvalue())


def _arrays(path: Path) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
            raise ValueError("it is too large")
    with np.load(path, allow_pickle=False) as arrays:
        return {name: np.asarray(array) for name, array in arrays.items()}


def read_weights(path: str | PathLike[str] = SHIPPED) -> Weights:
    path, advice = Path(path), "weights must be a file that `noma-gym pretrain` wrote"
    try:
        arrays = _arrays(path)
    except (OSError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}; {advice}") from error
    version = arrays.get("format_version", np.array(None)).tolist()
    check_format_version(version, FORMAT_VERSION, path)
    for name, shape in SHAPES.items():
        array = arrays.get(name)
        if array is None or array.shape != shape or array.dtype != np.float32:
            raise InputError(f"{path} has no float32 array {name} of shape {shape}; {advice}")
        if not (np.abs(array) <= _LARGEST_WEIGHT).all():
            raise InputError(f"{name} in {path} has values that are huge or not finite; {advice}")
    return Weights(*(np.ascontiguousarray(arrays[name]) for name in Weights._fields))
