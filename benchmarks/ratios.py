"""A measured ratio beside its target, and the Markdown table of them."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

Side = TypeVar("Side")
Timed = tuple[Callable[[], object], int]  # some work, and the units that it covers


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


def least_in_turns(
    measure: Callable[[Side], float], sides: Sequence[Side], turns: int
) -> list[float]:
    """Each side's least `measure(side)`. The sides take turns, so that all meet the same load."""
    measured = [[measure(side) for side in sides] for _ in range(turns)]
    return [min(of_side) for of_side in zip(*measured, strict=True)]


def fastest_ns(*sides: Timed, turns: int = 15) -> list[float]:
    """For each unit of each side's work. An extra turn warms them up."""

    def unit_ns(side: Timed) -> float:
        work, units = side
        started = time.thread_time_ns()
        work()
        return (time.thread_time_ns() - started) / units

    return least_in_turns(unit_ns, sides, 1 + turns)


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
