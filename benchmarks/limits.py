"""The table of docs/limits.md: CPU time for each slot at the largest sizes, in about two minutes.

Each entry plays 100 episodes as `compare` would, and stops a second after its first progress.
"""

import contextlib
import time
from typing import Any

from noma_agents import agents_for, make_agent
from noma_agents.playing import play_scheduler
from noma_gym import Scenario
from noma_gym.support import slots_counted
from noma_train.protocol import optimum_values

_RUN_S = 1
_COLUMNS = ("tbs", "tbs-resolve", "pretrained", "tbs-predictive", "optimum")
_ROWS: dict[str, dict[str, Any]] = {
    "5 users, 10^9 slots": {"horizon": 10**9},
    "the same in windows of 20": {"horizon": 10**9, "fairness_window": 20},
    "100 users in pairs": {"n_users": 100},
    "446 users in pairs": {"n_users": 446},
    "the same in windows of 20 slots": {"n_users": 446, "fairness_window": 20},
    "446 users in pairs, with late reports": {
        "n_users": 446,
        "doppler_hz": 30,
        "report_delay_slots": 4,
    },
    "16 users in sets of any size": {"n_users": 16, "max_active": 16},
    "1,000 users, one at a time": {"n_users": 1000, "max_active": 1},
}


class _Enough(Exception):
    pass


def _microseconds_a_slot(name: str, scenario: Scenario) -> float:
    marks: list[tuple[float, int]] = []

    def advance(n_slots: int) -> None:
        marks.append((time.process_time(), n_slots))
        if marks[-1][0] - marks[0][0] > _RUN_S:
            raise _Enough

    with contextlib.suppress(_Enough), slots_counted(advance):
        if name == "optimum":
            optimum_values(scenario, range(100))
        else:
            list(play_scheduler(make_agent(name, scenario), range(100)))
    return 1e6 * (marks[-1][0] - marks[0][0]) / sum(n_slots for _, n_slots in marks[1:])


def main() -> None:
    print("| Scenario |", " | ".join(f"`{name}`" for name in _COLUMNS), "|")
    print("|---" * (1 + len(_COLUMNS)) + "|")
    for title, fields in _ROWS.items():
        scenario = Scenario(**fields)
        entries = (
            f"{float(f'{_microseconds_a_slot(name, scenario):.2g}'):,g}"
            if name in (*agents_for(scenario), "optimum")
            else ""
            for name in _COLUMNS
        )
        print(f"| {title} |", " | ".join(entries), "|", flush=True)


if __name__ == "__main__":
    main()
