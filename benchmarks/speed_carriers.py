"""The part of speed.py that times `best` and the bound on sub-channels."""

from collections.abc import Iterator

import numpy as np
from ratios import Ratio, Timed, fastest_ns
from speed_loops import CARTPOLE, single_steps

from noma_gym import Scenario, episode_optimum
from noma_gym.problems import MultiCarrier

_ROWS = 100  # as many as `compare` has episodes


def _best(n_subchannels: int, n_users: int, n_rows: int = _ROWS, max_active: int = 2) -> Timed:
    """Thresholds make up for the users' mean SNRs, as those of `tbs` do. Few sets drop out then."""
    problem, rng = MultiCarrier(n_subchannels), np.random.default_rng(0)
    scenario = Scenario(problem=problem, n_users=n_users, max_active=max_active)
    mean_db = rng.normal(20, 10, (n_rows, n_users))
    fading = rng.exponential(size=(n_rows, n_subchannels, n_users))
    channel = mean_db[:, None] + 10 * np.log10(fading)
    thresholds = (mean_db.max(axis=1, keepdims=True) - mean_db) / 5
    return lambda: problem.best(scenario, channel, thresholds), n_rows


def _bounds(n_episodes: int, n_subchannels: int, n_users: int) -> Timed:
    scenario = Scenario(problem=MultiCarrier(n_subchannels), n_users=n_users, horizon=200)
    return lambda: [episode_optimum(scenario, seed) for seed in range(n_episodes)], n_episodes


def ratios() -> Iterator[Ratio]:
    sides = _best(10, 10), _best(10, 10, 1), _best(80, 10), _best(20, 40), _best(20, 40, 20, 3)
    step, ten, alone, eighty, pairs, triples = (
        ns / 1000 for ns in fastest_ns(single_steps(CARTPOLE), *sides)
    )
    name = "`best`, {} sub-channels and {} users{} / CartPole's step"
    yield Ratio(name.format(10, 10, ""), ten, step, "µs", at_most=50)
    yield Ratio(name.format(10, 10, ", one slot in a call"), alone, step, "µs", at_most=50)
    yield Ratio("`best`, 80 / 10 sub-channels", eighty, ten, "µs", at_most=10)
    yield Ratio(name.format(20, 40, ""), pairs, step, "µs")
    yield Ratio(name.format(20, 40, ", sets of three"), triples, step, "µs")

    sides = _bounds(10, 4, 8), _bounds(1, 64, 8), _bounds(1, 20, 40)
    step, usual, wide, large = (
        ns / 1e6 for ns in fastest_ns(single_steps(CARTPOLE), *sides, turns=1)
    )
    name = "An episode's bound, {} sub-channels and {} users / CartPole's step"
    yield Ratio(name.format(4, 8), usual, step, "ms", at_most=20_000)
    yield Ratio(name.format(64, 8), wide, step, "ms")
    yield Ratio(name.format(20, 40), large, step, "ms")
