"""The speed of the optimum against the first release, and how it grows with the cell."""

import functools
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from baseline import PRESENT, call_in, first_release
from ratios import Ratio, least_in_turns, print_table

from noma_gym import Scenario, episode_performance, optimum
from noma_gym.bound.hindsight import episode_optimum

_TOLERANCE = 2e-9 * 12  # each side is within 10^-9 M


def _fastest_ms(solve: Callable, episodes: Sequence, turns: int) -> tuple[float, list[float]]:
    """CPU time for an episode, and the optima."""
    best_s = math.inf
    for _ in range(turns):
        started_s = time.process_time()
        values = [solve(episode).value for episode in episodes]
        best_s = min(best_s, time.process_time() - started_s)
    return 1000 * best_s / len(episodes), values


def timed_optima(fields: dict[str, Any], n_episodes: int, turns: int) -> tuple[float, list[float]]:
    for horizon in (20, 1000):  # one for each method, to compile it
        optimum(episode_performance(Scenario(horizon=horizon), 0), Scenario(horizon=horizon))
    scenario = Scenario(**fields)
    tables = [episode_performance(scenario, seed) for seed in range(n_episodes)]
    return _fastest_ms(lambda table: optimum(table, scenario), tables, turns)


def _drawn_and_solved_ms(n_episodes: int, **fields: Any) -> float:
    """As `compare` does it."""
    episode_optimum(Scenario(), 0)
    solve = functools.partial(episode_optimum, Scenario(**fields))
    return _fastest_ms(solve, range(n_episodes), turns=1)[0]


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
    yield _speed_up("100 users in pairs", {"n_users": 100}, n_episodes=3, turns=1, at_least=5)
    yield _speed_up("20 slots", {"horizon": 20}, n_episodes=200, turns=3)

    sizes = 50, 100, 200, 446
    base_ms, *larger_ms = least_in_turns(
        lambda n_users: _drawn_and_solved_ms(5 if n_users < 400 else 2, n_users=n_users), sizes, 3
    )
    for n_users, took_ms in zip(sizes[1:], larger_ms, strict=True):
        growth = round(math.comb(n_users + 1, 2) / math.comb(51, 2), 1)  # of the virtual users
        yield Ratio(f"`optimum`, {n_users} / 50 users", took_ms, base_ms, "ms", at_most=growth)

    for n_users, kept_slots, redrawn_slots in ((5, 2 * 10**6, 10**7), (100, 6000, 30_000)):
        redrawn_us, kept_us = (
            1000 * _drawn_and_solved_ms(2, n_users=n_users, horizon=slots) / slots
            for slots in (redrawn_slots, kept_slots)
        )
        name = (
            f"`optimum`, {n_users} users: {redrawn_slots:,} slots, redrawn / {kept_slots:,}, kept"
        )
        yield Ratio(name, redrawn_us, kept_us, "µs a slot", at_most=3)


if __name__ == "__main__":
    sys.exit(not print_table(ratios()))
