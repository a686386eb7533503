"""The part of speed.py that checks that no inner loop is slower than in the last release."""

from collections.abc import Iterator

from baseline import COMMIT, PRESENT, TURNS, call_in, last_release
from ratios import Ratio, Timed, fastest_ns
from speed_loops import closed_loop, single_steps, vector_steps

from noma_gym import ENV_ID, LINK_ADAPTATION_ENV_ID, Scenario, episode_performance, optimum

NOISE = 0.1  # between two processes that run the same code


def solved(**fields: object) -> Timed:
    scenario = Scenario(**fields)
    tables = [episode_performance(scenario, seed) for seed in range(5)]
    return lambda: [optimum(table, scenario) for table in tables], len(tables) * scenario.horizon


def slot_ns() -> dict[str, float]:
    ids = ENV_ID, LINK_ADAPTATION_ENV_ID
    late = {"doppler_hz": 30, "report_delay_slots": 4}
    sides = {
        **{f"`{each}`, single env": single_steps(each) for each in ids},
        **{f"`{each}`, 1,024 copies": vector_steps(each) for each in ids},
        "`tbs`": closed_loop(500_000),
        "`tbs-resolve`": closed_loop(5000, "tbs-resolve"),
        "`pretrained`": closed_loop(2000, "pretrained"),
        "`tbs-predictive`": closed_loop(200, "tbs-predictive", **late),
        "`optimum`": solved(),
        "`optimum`, 20 slots": solved(horizon=20),
        "`optimum`, 50 users": solved(n_users=50),
    }
    return dict(zip(sides, fastest_ns(*sides.values(), turns=3), strict=True))


def ratios() -> Iterator[Ratio]:
    turns = [[call_in(tree, slot_ns) for tree in (last_release(), PRESENT)] for _ in range(TURNS)]
    for name in turns[0][0]:
        before, now = (min(turn[side][name] for turn in turns) for side in (0, 1))
        yield Ratio(f"{name}: {COMMIT} / now", before, now, "ns a slot", at_least=1 - NOISE)
