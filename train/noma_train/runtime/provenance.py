"""The software behind a stored result."""

import contextlib
import platform
from importlib.metadata import PackageNotFoundError, version

_PACKAGES = (
    "noma-gym",
    "gymnasium",
    "numpy",
    "numba",
    "highspy",
    "stable-baselines3",
    "sb3-contrib",
    "torch",
)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
