"""Speed and memory, against peers and against the last release.

    python benchmarks/speed.py [--json] [PART ...]

Every figure is a ratio of two measurements from the same run. The exit status is 1 if a target is
missed.
"""

import argparse
import json
import sys
import time

import large_cells
import speed_carriers
import speed_held
import speed_loops
import speed_problems
import speed_set_q
import speed_waits
from ratios import print_table

PARTS = {
    "steps": speed_loops.steps,
    "loops": speed_loops.loops,
    "memory": speed_loops.memory,
    "problems": speed_problems.ratios,
    "training": speed_waits.training,
    "time-to-score": speed_waits.time_to_score,
    "set-q": speed_set_q.ratios,
    "first-use": speed_waits.first_use,
    "held": speed_held.ratios,
    "large-cells": large_cells.ratios,
    "sub-channels": speed_carriers.ratios,
}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(PARTS)}")
    started = time.monotonic()
    speed_loops.peak_mb(speed_loops.fading_alone)  # starts the fork server while we are small
    ratios = (ratio for name in arguments.parts or PARTS for ratio in PARTS[name]())
    if arguments.json:
        rows = [
            {"name": r.name, "ratio": r.value, "target": r.target, "met": r.met, "detail": r.sides}
            for r in ratios
        ]
        print(json.dumps(rows, indent=1))
        return all(row["met"] for row in rows)
    all_met = print_table(ratios)
    print(f"\nThis took {(time.monotonic() - started) / 60:.1f} minutes.")
    return all_met


if __name__ == "__main__":
    sys.exit(not main())
