"""The parts of a frame as plain text."""

import textwrap
from collections.abc import Iterable

import numpy as np

from noma_gym.rendering.snapshot import Snapshot

_BAR_COLUMNS = 30
_LINE_COLUMNS = 79


def share_lines(snapshot: Snapshot) -> list[str]:
    lines, places_m = ["  user  distance  share  bounds"], snapshot.positions_m
    for user, (low, high) in enumerate(zip(*snapshot.share_bounds, strict=True)):
        share = snapshot.shares[user]
        distance = "-" if places_m is None else f"{np.hypot(*places_m[user]):.0f} m"
        verdict = ("below" if share < low else "above") if snapshot.off_pace[user] else ""
        lines.append(
            f"{'*' if user in snapshot.served else ' '} {user:4}  {distance:>8}  {share:.3f}  "
            f"{low:.3f}-{high:.3f}  {_bar(share, low, high)} {verdict}".rstrip()
        )
    return lines


def _bar(share: float, low: float, high: float) -> str:
    bar = ("#" * round(share * _BAR_COLUMNS)).ljust(_BAR_COLUMNS, ".")
    start, stop = round(low * _BAR_COLUMNS), round(high * _BAR_COLUMNS)
    return f"{bar[:start]}[{bar[start:stop]}]{bar[stop:]}"


def listing(title: str, entries: Iterable[str]) -> list[str]:
    wrapped = textwrap.wrap("  ".join(entries), _LINE_COLUMNS - 2)
    return [title, *(f"  {line}" for line in wrapped)]
