"""The named slices of an observation."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from gymnasium.spaces import Box

SNR_SCALE_DB = 64.0  # observed SNRs are over this; as a power of 2, it rounds nothing in float32
_NAMES_IN_OLD_PICKLES = ("performance", "shares", "lag", "lead", "time_left")


class Layout(tuple[slice, ...]):
    """Slices of the observation, by attribute or by name: `layout.shares`, `layout["shares"]`."""

    _fields: tuple[str, ...]

    def __new__(cls, *slices: slice, names: tuple[str, ...] = _NAMES_IN_OLD_PICKLES) -> "Layout":
        layout = super().__new__(cls, slices)
        vars(layout).update(zip(names, slices, strict=True), _fields=names)
        return layout

    @classmethod
    def of_sizes(cls, sizes: Mapping[str, int]) -> "Layout":
        return _layout_of_sizes(*sizes.items())

    def __getattr__(self, name: str) -> slice:
        raise AttributeError(f"this observation has no {name}, only {', '.join(self._fields)}")

    def __getitem__(self, key: Any) -> Any:
        return getattr(self, key) if isinstance(key, str) else super().__getitem__(key)

    def __getnewargs_ex__(self) -> tuple[tuple[slice, ...], dict[str, tuple[str, ...]]]:
        return tuple(self), {"names": self._fields}

    def __repr__(self) -> str:
        return f"Layout({', '.join(f'{name}={part}' for name, part in self._asdict().items())})"

    def _asdict(self) -> dict[str, slice]:
        return dict(zip(self._fields, self, strict=True))

    def has(self, name: str) -> bool:
        return name in self._fields

    @property
    def size(self) -> int:
        return self[-1].stop

    def box(self, never_negative: Collection[str] = ()) -> Box:
        """The space within [-1, 1]. Shares, clocks and the slices that are named start at 0."""
        low = np.full(self.size, -1, np.float32)
        for name in filter(self.has, ("shares", "time_left", "episode_left", *never_negative)):
            low[self[name]] = 0
        return Box(low, np.ones_like(low), dtype=np.float32)


@lru_cache  # `predict` asks in every slot
def _layout_of_sizes(*sizes: tuple[str, int]) -> Layout:
    edges = accumulate((size for _, size in sizes), initial=0)
    return Layout(*(slice(*pair) for pair in pairwise(edges)), names=tuple(dict(sizes)))


def ledger_sizes(n_users: int, *, has_windows: bool) -> dict[str, int]:
    """The slices that `write_ledger` fills, which end the observation of a task with shares."""
    sizes = {"shares": n_users, "lag": n_users, "lead": n_users, "time_left": 1}
    return sizes | {"episode_left": 1} if has_windows else sizes
