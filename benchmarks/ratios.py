"""A measured ratio beside its target, and the Markdown table of them."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

Timed = tuple[Callable[[], Any], int]  # some work, and the units that it covers


class Ratio(NamedTuple):
    name: str
    above: float
    below: float
    unit: str
    at_least: float = 0
    at_most: float = math.inf

    @property
    def value(self) -> float:
        return self.above / self.below

    @property
    def met(self) -> bool:
        return bool(self.at_least <= self.value <= self.at_most)


def fastest_ns(*sides: Timed, turns: int = 15) -> list[float]:
    """For each unit of each side's work. The sides take turns, after one that warms them up."""
    best = [math.inf] * len(sides)
    for _ in range(1 + turns):
        for index, (work, units) in enumerate(sides):
            started = time.thread_time_ns()
            work()
            best[index] = min(best[index], (time.thread_time_ns() - started) / units)
    return best


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:#.3g}"


def print_table(ratios: Iterable[Ratio]) -> bool:
    """Print each row as soon as it is measured. Return whether all met their targets."""
    print("| Ratio | Measured | Target | From |\n|---|---|---|---|", flush=True)
    all_met = True
    for ratio in ratios:
        limits = [f"at least {ratio.at_least:g}"] if ratio.at_least else []
        limits += [f"at most {ratio.at_most:g}"] if ratio.at_most < math.inf else []
        measured = _rounded(ratio.value) + ("" if ratio.met else " (missed)")
        sides = f"{_rounded(ratio.above)} / {_rounded(ratio.below)} {ratio.unit}".rstrip()
        print(f"| {ratio.name} | {measured} | {', '.join(limits)} | {sides} |", flush=True)
        all_met &= ratio.met
    return all_met
