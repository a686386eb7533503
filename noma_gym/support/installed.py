"""Telling our code and installed libraries from the user's own."""

import site
import sysconfig
from pathlib import PurePath

OWN_PACKAGES = ("noma_gym", "noma_agents", "noma_train")
_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
)


def is_installed(file: str) -> bool:
    """Whether the file lies in the standard library or among the installed packages."""
    return any(map(PurePath(file).is_relative_to, _LIBRARY_FOLDERS))
