"""The results that tables and figures can show, with their headings and formats."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.envs import Metric, Task
from noma_train.results import Results


class Quantity(NamedTuple):
    key: str  # in a row
    heading: str
    spec: str  # its format
    ignores_penalty: bool = False  # so breaking the quotas can raise it
    is_gap: bool = False  # drawn as its distance from 1
    is_users: bool = False  # a metric of the user's problem, whose name stays as it was written
    target: float | None = None  # the level that a capacity is read at

    @property
    def title(self) -> str:
        return self.heading if self.is_users else self.heading[0].upper() + self.heading[1:]

    @property
    def is_rare(self) -> bool:
        """Whether it is a probability that papers draw on a logarithmic axis."""
        return "outage" in self.key.lower()

    @property
    def axis_unit(self) -> str:
        if not self.spec.endswith("%"):
            return ""
        return " probability" if self.is_rare else " (%)"

    def drawn(self, values: ArrayLike) -> np.ndarray:
        """In the unit of the axis."""
        array = np.array(values, float)
        return (1 - array if self.is_gap else array) * (100 if "%" in self.axis_unit else 1)


class Contents(NamedTuple):
    """What decides which quantities a comparison has."""

    task: Task
    metrics: Sequence[Metric]
    has_bound: bool
    is_radio: bool  # False with the scenario's own `performance`, which has no unit
    has_rates: bool = True


GAP = Quantity("score", "gap to the optimum", ".2%", is_gap=True)
SCORE = Quantity("score", "score", ".4f")
MEAN_RETURN = Quantity("mean_return", "mean return", ".2f")
_WITH_BOUND = {
    "score": SCORE,
    "gap": GAP,
    "difference": Quantity("difference", "score minus the reference's", "+.4f"),
}
_WITHOUT_BOUND = {
    "mean_return": MEAN_RETURN,
    "return_difference": Quantity("return_difference", "return minus the reference's", "+.2f"),
}
_THROUGHPUT = Quantity("throughput_mbit_s", "throughput (Mbit/s)", ".2f", ignores_penalty=True)
_OF_EVERY_TASK = (
    Quantity("quotas_met", "quotas met", ".1%"),
    Quantity("violation_slots", "violation", ".1f"),
    Quantity("worst_share_violation", "worst violation of a quota", ".3f"),
    Quantity("jain_shares", "Jain's index of shares", ".3f"),
    Quantity("longest_wait_slots", "longest wait (slots)", ".1f"),
)


def _of_metrics(metrics: Sequence[Metric], task: Task) -> list[Quantity]:
    return [
        Quantity(each.name, each.heading, each.spec, is_users=each not in task.metrics)
        for each in metrics
        if not each.per_user
    ]


def metric_quantities(*comparisons: Results) -> list[Quantity]:
    """The results that only their tasks or problems have."""
    found = (each for one in comparisons for each in _of_metrics(one.metrics, one.task))
    return list({each.key: each for each in found}.values())


def utility_unit(contents: Contents) -> str:
    return contents.task.utility_unit if contents.is_radio else ""


def with_unit(heading: str, unit: str) -> str:
    return f"{heading} ({unit})" if unit else heading


def quantities(contents: Iterable[Contents]) -> dict[str, Quantity]:
    """By the name of its figure, each quantity that at least one of the comparisons has.

    "throughput" stands for the utility, if any of them has no rates in Mbit/s.
    """
    contents = sorted(contents, key=lambda each: not (each.is_radio and each.has_rates))
    units = {utility_unit(each) for each in contents}
    value_heading = with_unit("utility less penalty", "" if len(units) != 1 else units.pop())
    found = {"value": Quantity("value", value_heading, ".4f")}
    for each in contents:
        heading = with_unit("utility", utility_unit(each))
        utility = Quantity(each.task.utility_key, heading, ".2f", ignores_penalty=True)
        own = [*_OF_EVERY_TASK, utility, *_of_metrics(each.metrics, each.task)]
        if each.has_rates:
            edge = with_unit("5th-percentile rate", "bps/Hz" * each.is_radio)
            own.append(Quantity("edge_rate_bps_hz", edge, ".3f"))
            own.append(Quantity("jain_rates", "Jain's index of rates", ".3f"))
        found["throughput"] = _THROUGHPUT if each.is_radio and each.has_rates else utility
        found |= {quantity.key: quantity for quantity in (*own, found["throughput"])}
        found |= _WITH_BOUND if each.has_bound else _WITHOUT_BOUND
    return found


def contents_of(comparison: Results) -> Contents:
    rates = comparison.records[comparison.reference][0].episodes["user_rates"]
    return Contents(
        comparison.task,
        comparison.metrics,
        has_bound=comparison.optima is not None,
        is_radio=comparison.bandwidth_hz is not None,
        has_rates=not np.isnan(rates).all(),
    )


def quantities_of(*comparisons: Results) -> dict[str, Quantity]:
    return quantities(map(contents_of, comparisons))
