"""Slots played or solved, for whoever shows progress. No loop in between has to pass them on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

_PERIOD_S = 0.05  # showing progress takes longer than playing a slot
_METER: ContextVar[Callable[[int], None] | None] = ContextVar("meter", default=None)


def count_slots(n_slots: int) -> None:
    if meter := _METER.get():
        meter(n_slots)


@contextmanager
def slots_counted(advance: Callable[[int], None]) -> Iterator[None]:
    """Within this, `advance` is told of all that `count_slots` is."""
    untold, due_s = 0, 0.0

    def meter(n_slots: int) -> None:
        nonlocal untold, due_s
        untold += n_slots
        if (now_s := monotonic()) >= due_s:
            advance(untold)
            untold, due_s = 0, now_s + _PERIOD_S

    token = _METER.set(meter)
    try:
        yield
    finally:
        _METER.reset(token)
    if untold:
        advance(untold)
