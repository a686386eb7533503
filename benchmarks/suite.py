"""The benchmark suite: train and score everything, and print the tables of docs/results.md.

    python benchmarks/suite.py [--out FOLDER] [--scheduler ADDRESS] [PART ...]

The same command again skips the finished jobs.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import noma_train
from noma_gym import SUITE
from noma_train.reporting import estimate

THRESHOLD = "maskable-ppo-threshold"
BASELINES = ["tbs-heuristic", "proportional-fair", "weighted-round-robin", "greedy"]
# From tune_tbs.py, which sees validation episodes only.
TUNED_TBS = (
    "tbs-tuned=tbs(gain=30.8, offset_slots=13.3, min_step=0.774, end_gain=12.2, "
    "end_offset_slots=0.13, thresholds=0.933)"
)
PARTS: dict[str, dict[str, Any]] = {
    "default": {
        "agents": ["tbs", "ppo", THRESHOLD, "tbs-oracle", *BASELINES, "round-robin", "random"],
        "steps": 3_000_000,
    },
    "other-learners": {"agents": ["tbs", "maskable-ppo", "dqn", "a2c"], "steps": 1_000_000},
    "variants": {
        "agents": ["tbs", "ppo", THRESHOLD, *BASELINES],
        "scenarios": [name for name in SUITE if name not in ("default", "20-slots")],
        "steps": 500_000,
    },
    "20-slots": {
        "agents": ["tbs", TUNED_TBS, "ppo", THRESHOLD, *BASELINES],
        "scenarios": "20-slots",
        "reference": "tbs-tuned",
        "steps": 1_000_000,
        "seeds": 5,
    },
}


def markdown(rows: list[dict[str, str]]) -> str:
    lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def detailed_table(folder: Path, comparison: noma_train.Comparison) -> str:
    def last_score(row: dict[str, Any]) -> str:
        if row["n_seeds"] == 1:
            return ""
        runs = {"last": folder / row["agent"]}
        return f"{noma_train.compare(runs, model='last', progress=False)['last']['score']:.4f}"

    return markdown(
        [
            {
                "Agent": f"`{row['agent']}`",
                "Score": estimate(row, "score", ".4f"),
                f"Minus `{comparison.reference}`": estimate(row, "difference", "+.4f"),
                "Last model": last_score(row),
                "Mbit/s": f"{row['throughput_mbit_s']:.1f}",
                "Worst violation": f"{row['worst_share_violation']:.3f}",
                "Quotas met": f"{row['quotas_met']:.0%}",
            }
            for row in comparison.rows
        ]
    )


def overview_table(comparisons: dict[str, noma_train.Comparison], agents: list[str]) -> str:
    def cell(row: dict[str, Any]) -> str:
        return f"{estimate(row, 'score', '.4f')}, {row['quotas_met']:.0%}"

    return markdown(
        [
            {"Scenario": f"`{name}`"} | {f"`{agent}`": cell(each[agent]) for agent in agents}
            for name, each in comparisons.items()
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--out", type=Path, default=Path("results/suite"))
    parser.add_argument("--scheduler")
    arguments = parser.parse_args()
    if set(arguments.parts) - PARTS.keys():
        parser.error(f"the parts are {', '.join(PARTS)}")
    for part in arguments.parts or PARTS:
        out, agents = arguments.out / part, PARTS[part]["agents"]
        result = noma_train.sweep(**PARTS[part], out=out, scheduler=arguments.scheduler)
        if result.failures:
            sys.exit(f"Run this again to redo the failed jobs: {result.failures}")
        if len(result.comparisons) == 1:
            tables = [detailed_table(out / name, each) for name, each in result.comparisons.items()]
        else:
            groups = [name for name in agents if name not in BASELINES], BASELINES
            tables = [overview_table(result.comparisons, group) for group in groups]
        print(f"## {part}", *tables, sep="\n\n", end="\n\n", flush=True)
