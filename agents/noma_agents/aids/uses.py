"""Our tools that draw on more than observations and rewards say so here, for the benchmark."""

from collections.abc import Iterator
from contextlib import contextmanager

_LISTENERS: dict[object, list[str]] = {}  # not a context variable, so that other threads count


def note_use(text: str) -> None:
    """`text` says what was drawn on, in a leaderboard's words. An empty one is ignored."""
    for noted in tuple(_LISTENERS.values()):
        if text and text not in noted:
            noted.append(text)


@contextmanager
def noting_uses() -> Iterator[list[str]]:
    """Yields the distinct texts that this process notes inside the block."""
    key = object()
    _LISTENERS[key] = []
    try:
        yield _LISTENERS[key]
    finally:
        del _LISTENERS[key]
