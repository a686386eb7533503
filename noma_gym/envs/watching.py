"""How an env tells whoever scores or trains a policy that it is being used."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar
from weakref import WeakValueDictionary

import numpy as np

Batch = TypeVar("Batch")  # an `EpisodeBatch`, which imports this file

# Called with a batch and an event: "reset", "step", "read", "copy", or "lend" when an env hands it
# to outside code.
Watcher: TypeAlias = Callable[..., None]
WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
# Told of all but resets and steps in threads that have no watcher, since a policy may hand its
# work to one.
OVERHEARING: list[Watcher] = []
# By `id`, the `parts_of` each batch that was lent. Nothing tells when one of these is read.
LENT: WeakValueDictionary[int, object] = WeakValueDictionary()


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    token = WATCHER.set(watcher)
    try:
        yield
    finally:
        WATCHER.reset(token)


def announce(batch: object, event: str) -> None:
    if watcher := WATCHER.get():
        watcher(batch, event)
    elif OVERHEARING:
        for listener in tuple(OVERHEARING):
            listener(batch, event)


def lend(batch: Batch) -> Batch:
    announce(batch, "lend")
    if id(batch) not in LENT:
        LENT.update(parts_of(batch))
    return batch


def parts_of(batch: object) -> dict[int, object]:
    """By `id`, the batch and what in it changes as it plays."""
    state = vars(batch)
    return {id(part): part for part in (batch, state["source"], *_arrays(state.values()))}


def _arrays(values: Iterable[object]) -> Iterator[np.ndarray]:
    """Those that all batches of a scenario share are read-only."""
    for value in tuple(values):
        if isinstance(value, tuple):
            yield from _arrays(value)
        elif isinstance(value, np.ndarray) and value.flags.writeable:
            yield value
