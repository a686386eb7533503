"""The observation: how it is laid out, and how its ledger part is written and read back."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from noma_gym.fairness import Quotas, lag_and_lead, slots_left_in_window
from noma_gym.numerics import inlined
from noma_gym.scenario import REPORTS_SHOWN, Scenario
from noma_gym.support import InputError

OUTCOMES_SHOWN = 4  # slots, when reports are late
SNR_SCALE_DB = 64.0  # a power of 2, so that rounded reports are exact in float32
_SQUASH_SLOTS = np.float32(10)
_MAX_READABLE_HORIZON = 2**24  # float32 resolves single slots up to here
_FIRST_NAMES = ("performance", "shares", "lag", "lead", "time_left")


class Layout(tuple[slice, ...]):
    """Slices of the observation, by attribute or by name: `layout.shares`, `layout["shares"]`."""

    _fields: tuple[str, ...]

    def __new__(cls, *slices: slice, names: tuple[str, ...] = _FIRST_NAMES) -> "Layout":
        layout = super().__new__(cls, slices)
        vars(layout).update(zip(names, slices, strict=True), _fields=names)
        return layout

    def __getattr__(self, name: str) -> slice:
        raise AttributeError(f"this observation has no {name}, only {', '.join(self._fields)}")

    def __getitem__(self, key: Any) -> Any:
        return getattr(self, key) if isinstance(key, str) else super().__getitem__(key)

    def __getnewargs_ex__(self) -> tuple[tuple[slice, ...], dict[str, Any]]:
        return tuple(self), {"names": self._fields}

    def __repr__(self) -> str:
        return f"Layout({', '.join(f'{name}={part}' for name, part in self._asdict().items())})"

    def _asdict(self) -> dict[str, slice]:
        return dict(zip(self._fields, self, strict=True))

    @property
    def size(self) -> int:
        return self[-1].stop


def layout_of(scenario: Scenario) -> Layout:
    return layout_for(
        len(scenario.virtual_users),
        scenario.n_users,
        has_windows=scenario.has_windows,
        has_late_reports=scenario.has_late_reports,
    )


def layout_for(
    m: int, n: int, *, has_windows: bool = False, has_late_reports: bool = False
) -> Layout:
    """For m virtual users and n users."""
    sizes = {"performance": m}
    if has_late_reports:
        sizes = {
            "reports": n * REPORTS_SHOWN,
            "report_age": 1,
            "outcomes": n * OUTCOMES_SHOWN,
            "needed_snr": n * OUTCOMES_SHOWN,
        }
    sizes |= {"shares": n, "lag": n, "lead": n, "time_left": 1}
    if has_windows:
        sizes["episode_left"] = 1
    edges = accumulate(sizes.values(), initial=0)
    return Layout(*(slice(*pair) for pair in pairwise(edges)), names=tuple(sizes))


def observation_space(scenario: Scenario) -> Box:
    layout = layout_of(scenario)
    never_negative = {"report_age", "shares", "time_left", "episode_left"}
    if scenario.performance is None:
        never_negative.add("performance")
    low = np.full(layout.size, -1, np.float32)
    for name in never_negative.intersection(layout._fields):
        low[layout[name]] = 0
    return Box(low, np.ones_like(low), dtype=np.float32)


@inlined
def within_bounds(value: float) -> np.float32:
    return min(np.float32(1), max(np.float32(-1), np.float32(value)))


@inlined
def _squash(slots: np.float32) -> np.float32:
    return slots / (_SQUASH_SLOTS + abs(slots))


@inlined
def write_ledger(
    quotas: Quotas, slot: int, counts: np.ndarray, out: np.ndarray, shares: np.ndarray
) -> None:
    """Fill `out`, an observation from its `shares` on, and `shares` (n,) at full precision."""
    n, played = len(counts), quotas.window_slots - slots_left_in_window(quotas, slot)
    elapsed = played / quotas.window_slots
    for user in range(n):
        lag, lead = lag_and_lead(quotas, user, counts[user], elapsed)
        shares[user] = counts[user] / max(played, 1)
        out[user], out[np.uint64(n + user)], out[np.uint64(2 * n + user)] = shares[user], lag, lead
    distances = out[n : 3 * n]
    for index in range(len(distances)):
        distances[index] = _squash(distances[index])
    out[np.uint64(3 * n)] = 1 - elapsed
    if quotas.window_slots < quotas.horizon:
        out[-1] = 1 - slot / quotas.horizon


def require_readable_horizon(scenario: Scenario) -> None:
    if scenario.horizon > _MAX_READABLE_HORIZON:
        raise InputError(
            f"predict counts slots from float32 observations, which resolve them only up to a "
            f"horizon of {_MAX_READABLE_HORIZON:,}; lower horizon to that"
        )


def read_progress(observations: np.ndarray, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The episode's slots played (batch,) and the window's counts (batch, n), exactly."""
    require_readable_horizon(scenario)
    layout = layout_of(scenario)

    def played(left: slice, n_slots: int) -> np.ndarray:
        return np.rint((1 - observations[:, left.start].astype(np.float64)) * n_slots)

    slots = into_window = played(layout.time_left, scenario.fairness_window)
    if scenario.has_windows:
        slots = played(layout.episode_left, scenario.horizon)
    counts = np.rint(observations[:, layout.shares] * into_window[:, None])
    return slots.astype(np.int64), counts.astype(np.int64)
