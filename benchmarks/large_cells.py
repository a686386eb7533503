"""The part of speed.py that shows how the optimum's time grows with the cell and the horizon."""

import math
import time
from collections.abc import Iterator

from ratios import Ratio, least_in_turns

from noma_gym import Scenario, episode_optimum


def _drawn_and_solved_ms(n_episodes: int, **fields: object) -> float:
    """As `compare` does it."""
    episode_optimum(Scenario(), 0)
    scenario, started_s = Scenario(**fields), time.process_time()
    for seed in range(n_episodes):
        episode_optimum(scenario, seed)
    return 1000 * (time.process_time() - started_s) / n_episodes


def ratios() -> Iterator[Ratio]:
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
