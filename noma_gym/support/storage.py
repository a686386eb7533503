"""Writing files so that nothing is lost, and checking the version of what is read back."""

import os
import tempfile
import uuid
from pathlib import Path

from noma_gym.support.errors import InputError


def occupied(path: Path, reason: str) -> InputError:
    return InputError(
        f"{path} {reason}; choose another path, or replace it with --overwrite "
        "(in Python, overwrite=True)"
    )


def refuse_existing(path: Path, *, overwrite: bool) -> None:
    """Call before long work whose result goes to `path`. An empty folder counts as free."""
    if overwrite or not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return
    raise occupied(path, "already exists")


def require_writable(folder: Path) -> None:
    """Call before long work whose results go into `folder`, which need not exist yet."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"cannot write in {nearest}: {error.strerror}; choose another folder"
        ) from error


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a crash leaves the old file or the new one."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if partial.exists():
            partial.unlink()


def check_format_version(found: object, newest: int, path: Path) -> None:
    """Refuse a stored file that this release could misread."""
    if isinstance(found, str) and found.strip().isdecimal():
        raise InputError(f"{path} has format_version {found!r}, which is text; remove the quotes")
    if type(found) is not int or not 1 <= found <= newest:
        raise InputError(
            f"{path} has format_version {found!r}, but this release reads 1 to {newest}; "
            "upgrade noma-gym, or check that this is the right file"
        )
