"""Keeping two commands that run at once from writing over each other's results."""

import errno
import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from noma_gym import InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # as on many clusters


@contextmanager
def reserved(folder: Path, work: str) -> Iterator[None]:
    """Refuses any other process or thread that starts the same `work` in `folder`.

    Check what the folder holds inside the block, where it cannot change. A thread may reserve a
    folder that it already has. The lock dies with its process.
    """
    from filelock import FileLock, Timeout

    is_new, lock_file = not folder.exists(), folder.resolve() / f".{work}.lock"
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(lock_file, is_singleton=True)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another process is writing its {work} in {folder}; wait, or choose another folder"
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        lock_file.unlink(missing_ok=True)
        warnings.warn(
            f"the file system of {folder} has no locks, so start no other command in that folder",
            stacklevel=1,
        )
    try:
        yield
    finally:
        lock.release()
        if not lock.is_locked:
            # Some versions of filelock remove the file themselves. Only its holder may do so, or
            # a later holder would lose its lock.
            with suppress(OSError):
                if lock_file.exists():
                    with lock.acquire(timeout=0):
                        lock_file.unlink()
            if is_new:
                with suppress(OSError):
                    folder.rmdir()  # work that saved nothing leaves nothing


@contextmanager
def given_or_new_folder(given: Path | None, default: str) -> Iterator[Path]:
    """If none is given, the first of `default`, `default-2` and so on that this call can make."""
    if given is not None:
        yield given
        return
    new_parents = [each for each in Path(default).parents if not each.exists()]
    Path(default).parent.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        folder = Path(default if number == 1 else f"{default}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    try:
        yield folder
    finally:
        with suppress(OSError):
            for made in (folder, *new_parents):
                made.rmdir()  # only if it stayed empty
