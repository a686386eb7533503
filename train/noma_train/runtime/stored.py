"""Reading the JSON files that hold runs and results."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from noma_gym.support import InputError, check_format_version, decode

Row: TypeAlias = dict[str, Any]  # plain data, as JSON holds it, whose types depend on the keys

# What reading a stored file raises when it is not what was written.
DAMAGE = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


def read_json(path: Path) -> Row:
    return json.loads(decode(path.read_bytes()))


@contextmanager
def stored_json(path: Path, newest_version: int, advice: str) -> Iterator[Row]:
    """The file's content. Any `DAMAGE` inside the block becomes an InputError with the advice."""
    try:
        stored = read_json(path)
        check_format_version(stored["format_version"], newest_version, path)
        yield stored
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path} is damaged ({error!r}); {advice}") from error
