"""The benchmark suite: train and score everything, and print the tables of docs/results.md.

    python benchmarks/suite.py [--out FOLDER] [--scheduler ADDRESS] [--workers N] [PART ...]

The same command again skips the finished jobs. link_adaptation.py does the same for late reports.
"""

import argparse
import dataclasses
import sys
from pathlib import Path
from typing import Any

import noma_train
from noma_gym import SUITE
from noma_train import Comparison
from noma_train.reporting import estimate

REFERENCE, CEILING, THRESHOLD = "tbs-resolve", "dp-oracle", "maskable-ppo-threshold"
CLASSICAL = [REFERENCE, "tbs"]
LEARNED = ["pretrained", THRESHOLD, "ppo"]
BASELINES = ["tbs-heuristic", "proportional-fair", "weighted-round-robin", "greedy"]
# One setting for all scenarios. The trainer's default is smaller, and tuned for speed on `default`.
PPO = (
    "ppo(net_arch=[64, 64], learning_rate=0.003, n_envs=128, n_steps=64, n_epochs=3, "
    "batch_size=512)"
)
WITH_ROOM = ["20-slots", "20-slot-windows", "pedestrian", "low-snr"]
PARTS: dict[str, dict[str, Any]] = {
    "default": {
        "agents": [*CLASSICAL, *LEARNED, "tbs-oracle", *BASELINES, "round-robin", "random"],
        "steps": 3_000_000,
    },
    "other-learners": {"agents": [REFERENCE, "maskable-ppo", "dqn", "a2c"], "steps": 1_000_000},
    "variants": {
        "agents": [*CLASSICAL, *LEARNED, *BASELINES],
        "scenarios": [x for x in SUITE if x not in ("default", "late-reports", *WITH_ROOM)],
        "steps": 500_000,
    },
    "with-room": {
        "agents": [*CLASSICAL, CEILING, *LEARNED, *BASELINES],
        "scenarios": WITH_ROOM,
        "steps": 1_000_000,
    },
}


def markdown(rows: list[dict[str, str]]) -> str:
    lines = [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(entries)} |" for entries in lines)


def detailed_table(folder: Path, comparison: Comparison) -> str:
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


def overview_table(comparisons: dict[str, Comparison], agents: list[str]) -> str:
    def entry(row: dict[str, Any]) -> str:
        met = "" if row["quotas_met"] == 1 else f", {row['quotas_met']:.1%}"
        return estimate(row, "score", ".4f") + met

    return markdown(
        [
            {"Scenario": f"`{name}`"} | {f"`{agent}`": entry(each[agent]) for agent in agents}
            for name, each in comparisons.items()
        ]
    )


def summary_row(name: str, comparison: Comparison) -> dict[str, str]:
    """The best learner, paired with the best classical scheduler."""

    def best(agents: list[str]) -> str:
        return max(agents, key=lambda agent: comparison[agent]["score"])

    def entry(agent: str) -> str:
        return f"{comparison[agent]['score']:.4f} `{agent}`"

    classical, learned = best(CLASSICAL + BASELINES), best(LEARNED)
    paired = dataclasses.replace(comparison, reference=classical)
    return {
        "Scenario": f"`{name}`",
        "Best classical": entry(classical),
        "Best learned": entry(learned),
        "Learned minus classical": estimate(paired[learned], "difference", "+.4f"),
        "Ceiling": entry(CEILING) if CEILING in comparison.records else "1",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--out", type=Path, default=Path("results/suite"))
    parser.add_argument("--scheduler")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if set(arguments.parts) - PARTS.keys():
        parser.error(f"the parts are {', '.join(PARTS)}")
    where = {"scheduler": arguments.scheduler, "workers": arguments.workers}
    summary = []
    for part in arguments.parts or PARTS:
        out = arguments.out / part
        agents = {name: PPO if name == "ppo" else name for name in PARTS[part]["agents"]}
        options = PARTS[part] | {"agents": agents}
        result = noma_train.sweep(**options, reference=REFERENCE, out=out, **where)
        if result.failures:
            sys.exit(f"Run this again to redo the failed jobs: {result.failures}")
        if len(result.comparisons) == 1:
            tables = [detailed_table(out / name, each) for name, each in result.comparisons.items()]
        else:
            groups = CLASSICAL, LEARNED, BASELINES
            tables = [overview_table(result.comparisons, group) for group in groups]
        print(f"## {part}", *tables, sep="\n\n", end="\n\n", flush=True)
        if set(LEARNED) <= set(PARTS[part]["agents"]):
            summary += [summary_row(*named) for named in result.comparisons.items()]
    if summary:
        print("## summary", markdown(summary), sep="\n\n")
