"""The results that tables and figures can show, with their headings and formats."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.envs import Task
from noma_train.results import Results


class Quantity(NamedTuple):
    key: str  # in a row
    heading: str
    spec: str  # its format
    optimum_key: str | None = None  # in a sweep's row
    ignores_penalty: bool = False
    is_gap: bool = False  # drawn as its distance from 1

    @property
    def axis_heading(self) -> str:
        return self.heading + " (%)" * self.spec.endswith("%")

    def drawn(self, values: ArrayLike) -> np.ndarray:
        """In the unit of the axis."""
        array = np.array(values, float)
        return (1 - array if self.is_gap else array) * (100 if self.spec.endswith("%") else 1)


GAP = Quantity("score", "gap to the optimum", ".2%", is_gap=True)
_THROUGHPUT = Quantity("throughput_mbit_s", "throughput (Mbit/s)", ".2f", "optimum_mbit_s", True)
_OF_EVERY_TASK = (
    Quantity("score", "score", ".4f"),
    Quantity("difference", "score minus the reference's", "+.4f"),
    Quantity("quotas_met", "quotas met", ".1%"),
    Quantity("violation_slots", "violation", ".1f"),
    Quantity("worst_share_violation", "worst violation of a quota", ".3f"),
    Quantity("jain_rates", "Jain's index of rates", ".3f"),
    Quantity("jain_shares", "Jain's index of shares", ".3f"),
    Quantity("longest_wait_slots", "longest wait (slots)", ".1f"),
)


def own_quantities(task: Task) -> list[Quantity]:
    return [Quantity(*each[:3]) for each in task.metrics if not each.per_user]


def quantities(kinds: Iterable[tuple[Task, bool]]) -> dict[str, Quantity]:
    """By name, all that some results have. Each kind is a task, and whether it is on a radio.

    "throughput" stands for the utility, if any of them has its own `performance` and so no unit.
    """
    found = {each.key: each for each in _OF_EVERY_TASK} | {"gap": GAP}
    for task, is_radio in sorted(kinds, key=lambda kind: not kind[1]):
        unit, rate_unit = (f" ({task.utility_unit})", " (bps/Hz)") if is_radio else ("", "")
        utility = Quantity(task.utility_key, f"utility{unit}", ".2f", "optimum", True)
        edge = Quantity("edge_rate_bps_hz", f"5th-percentile rate{rate_unit}", ".3f")
        own = [utility, edge, *[_THROUGHPUT] * is_radio, *own_quantities(task)]
        found |= {each.key: each for each in own}
        found["throughput"] = _THROUGHPUT if is_radio else utility
    return found


def quantities_of(*comparisons: Results) -> dict[str, Quantity]:
    return quantities((each.task, each.bandwidth_hz is not None) for each in comparisons)
