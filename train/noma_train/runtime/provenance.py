"""The software behind a stored result."""

import contextlib
import functools
import hashlib
import platform
import re
from importlib import metadata, resources
from pathlib import Path

from noma_gym import __version__
from noma_gym.support import OWN_PACKAGES, is_installed

_SHIPPED = re.compile(r"[\w/-]+\.(py|npz)")  # without caches and editors' hidden copies
_LIBRARIES = (
    "gymnasium",
    "numpy",
    "scipy",
    "numba",
    "highspy",
    "stable-baselines3",
    "sb3-contrib",
    "torch",
)


def _own_folders() -> list[Path]:
    return [Path(str(resources.files(package))) for package in OWN_PACKAGES]


def is_users_source(file: str) -> bool:
    """Whether this is a Python file that is neither ours nor among the installed packages."""
    is_ours = any(map(Path(file).is_relative_to, _own_folders()))
    return file.endswith(".py") and not (is_ours or is_installed(file))


@functools.cache
def code_digest() -> str:
    """Of our source and shipped weights, so a clone and a wheel made from it have the same one."""
    digest = hashlib.sha256()
    for top in _own_folders():
        names = (path.relative_to(top).as_posix() for path in top.rglob("*"))
        for name in sorted(filter(_SHIPPED.fullmatch, names)):
            content = (top / name).read_bytes()
            if name.endswith(".py"):  # git may change the line ends on Windows
                content = content.replace(b"\r\n", b"\n")
            digest.update(f"{top.name}/{name} {len(content)}\n".encode() + content)
    return digest.hexdigest()[:12]


def versions() -> dict[str, str]:
    found = {
        "python": platform.python_version(),
        "noma-gym": __version__,
        "noma-gym code": code_digest(),
    }
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found
