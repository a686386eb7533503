"""Refusing a batch that cannot fit in memory, before the system ends the process for it."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from noma_gym.channel import Stage
from noma_gym.envs.batch import EpisodeBatch, refusing_too_many
from noma_gym.scenario import Scenario

_SMALL_BYTES = 2**26
_BYTES_PER_OBSERVED_VALUE = 14  # the observation, and the bounds of the vector env's space


def machine_bytes() -> float:
    """Memory and swap, or a container's limit. Infinite where the system does not say."""
    with suppress(OSError, KeyError, ValueError):
        lines = Path("/proc/meminfo").read_text().splitlines()
        kibibytes = {name: int(amount) for name, amount, *_ in map(str.split, lines)}
        memory = 1024 * kibibytes["MemTotal:"]
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
        return memory + 1024 * kibibytes["SwapTotal:"]
    with suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return np.inf


def _arrays(value: object) -> Iterator[np.ndarray]:
    if isinstance(value, Stage | EpisodeBatch):
        value = tuple(vars(value).values())
    if isinstance(value, tuple | list):
        for part in value:
            yield from _arrays(part)
    elif isinstance(value, np.ndarray):
        yield value


def _held_bytes(holder: object) -> int:
    """Arrays of zeros take no memory until they are written, so it is safe to count them."""
    return sum({id(array): array.nbytes for array in _arrays(holder)}.values())


def _require_room(needed_bytes: int) -> None:
    if needed_bytes > (available := machine_bytes()):
        raise MemoryError(
            f"they need at least {needed_bytes / 1e9:,.1f} GB, of {available / 1e9:,.1f}"
        )


def fitting_batch(
    kind: Callable[[Scenario, int], EpisodeBatch], scenario: Scenario, size: int
) -> EpisodeBatch:
    """A batch writes none of its arrays before its first reset, so making one costs little."""
    with refusing_too_many(size):
        batch = kind(scenario, size)
        observed = _BYTES_PER_OBSERVED_VALUE * size * batch.layout.size
        if size > 1 and observed + _held_bytes(batch) > _SMALL_BYTES:
            _require_room(observed + _held_bytes(batch))
            batch.reset(np.zeros(1, np.int64), [0])  # one episode shows how large the blocks are
            _require_room(observed + _held_bytes(batch) + _held_bytes(batch._block))  # and the next
            batch = kind(scenario, size)
    return batch
