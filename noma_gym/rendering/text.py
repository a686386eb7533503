"""A frame as plain text."""

import textwrap

import numpy as np

from noma_gym.rendering.snapshot import Snapshot, set_label, share_bounds

_BAR_COLUMNS = 30
_LINE_COLUMNS = 79
_MAX_LISTED = 21  # six users in pairs


def as_text(snapshot: Snapshot) -> str:
    return "\n".join([snapshot.headline, *_users(snapshot), *_performance(snapshot)]) + "\n"


def _users(snapshot: Snapshot) -> list[str]:
    lines, places_m = ["  user  distance  share  bounds"], snapshot.positions_m
    for user, (low, high) in enumerate(zip(*share_bounds(snapshot.scenario), strict=True)):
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


def _performance(snapshot: Snapshot) -> list[str]:
    if snapshot.reports_db is not None and snapshot.snr_db is not None:
        pairs = enumerate(zip(snapshot.reports_db, snapshot.snr_db, strict=True))
        entries = "  ".join(f"{user}={report:.1f}/{truth:.1f}" for user, (report, truth) in pairs)
        return _listing(f"SNR in slot {snapshot.slots_played + 1:,} (dB, reported/true):", entries)
    values, sets = snapshot.performance, snapshot.scenario.virtual_users
    if values is None:
        return ["The episode is over."]
    listed, which = np.arange(len(sets)), ""
    if len(sets) > _MAX_LISTED:
        listed = np.argsort(-values, kind="stable")[:_MAX_LISTED]
        which = f", best {_MAX_LISTED} of {len(sets):,}"
    entries = "  ".join(f"{set_label(sets[index])}={values[index]:.3g}" for index in listed)
    return _listing(f"Performance in slot {snapshot.slots_played + 1:,} (bps/Hz{which}):", entries)


def _listing(title: str, entries: str) -> list[str]:
    return [
        title,
        *textwrap.wrap(entries, _LINE_COLUMNS, initial_indent="  ", subsequent_indent="  "),
    ]
