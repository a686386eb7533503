"""The speed of the optimum against the first release, and how it grows with the cell."""

import math
import sys
import time
from collections.abc import Iterator
from typing import Any

from baseline import PRESENT, call_in, first_release
from ratios import Ratio, print_table

from noma_gym import Scenario
from noma_gym.bound.hindsight import episode_optimum

_TOLERANCE = 2e-9 * 12  # each side is within 10^-9 M


def timed_optima(fields: dict[str, Any], n_episodes: int, turns: int) -> tuple[float, list[float]]:
    """The fastest turn's CPU milliseconds for an episode, drawing included, and the optima."""
    scenario, best_s = Scenario(**fields), math.inf
    episode_optimum(scenario.replace(horizon=20), 0)  # these two compile
    episode_optimum(Scenario(), 0)
    for _ in range(turns):
        started_s = time.process_time()
        values = [episode_optimum(scenario, key).value for key in range(n_episodes)]
        best_s = min(best_s, time.process_time() - started_s)
    return 1000 * best_s / n_episodes, values


def _speed_up(name: str, fields: dict, n_episodes: int, turns: int, at_least: float = 0) -> Ratio:
    (before_ms, expected), (now_ms, found) = (
        call_in(tree, timed_optima, fields, n_episodes, turns)
        for tree in (first_release(), PRESENT)
    )
    if max(abs(a - b) for a, b in zip(found, expected, strict=True)) > _TOLERANCE:
        raise AssertionError(f"{name}: the optima are {found}, and were {expected}")
    return Ratio(f"`optimum`, {name}: first release / now", before_ms, now_ms, "ms", at_least)


def ratios() -> Iterator[Ratio]:
    yield _speed_up("5 users", {}, n_episodes=50, turns=7, at_least=1)
    yield _speed_up("100 users in pairs", {"n_users": 100}, n_episodes=2, turns=1, at_least=5)
    yield _speed_up("20 slots", {"horizon": 20}, n_episodes=200, turns=3)

    base_ms, _ = timed_optima({"n_users": 50}, n_episodes=5, turns=3)
    for n_users in (100, 200, 446):
        took_ms, _ = timed_optima({"n_users": n_users}, 5 if n_users < 400 else 2, turns=2)
        growth = round(math.comb(n_users + 1, 2) / math.comb(51, 2), 1)  # of the virtual users
        yield Ratio(f"`optimum`, {n_users} / 50 users", took_ms, base_ms, "ms", at_most=growth)

    for n_users, kept_slots, redrawn_slots in ((5, 2 * 10**6, 10**7), (100, 6000, 30_000)):
        redrawn_us, kept_us = (
            1000 * timed_optima({"n_users": n_users, "horizon": slots}, 1, turns=1)[0] / slots
            for slots in (redrawn_slots, kept_slots)
        )
        name = (
            f"`optimum`, {n_users} users: {redrawn_slots:,} slots, redrawn / {kept_slots:,}, kept"
        )
        yield Ratio(name, redrawn_us, kept_us, "µs a slot", at_most=3)


if __name__ == "__main__":
    sys.exit(not print_table(ratios()))
