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

    @property
    def target(self) -> str:
        limits = [f"at least {self.at_least:g}"] if self.at_least else []
        limits += [f"at most {self.at_most:g}"] if self.at_most < math.inf else []
        return ", ".join(limits)

    @property
    def sides(self) -> str:
        return f"{_rounded(self.above)} / {_rounded(self.below)} {self.unit}".rstrip()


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
        measured = _rounded(ratio.value) + ("" if ratio.met else " (missed)")
        print(f"| {ratio.name} | {measured} | {ratio.target} | {ratio.sides} |", flush=True)
        all_met &= ratio.met
    return all_met
