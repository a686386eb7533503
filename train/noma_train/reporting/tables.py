"""A comparison's rows as text."""

import math
from typing import Any

from noma_gym.tasks import task_of
from noma_train.reporting.readable import Results
from noma_train.runtime import figure, printable, table_text


def estimate(row: dict[str, Any], name: str, spec: str) -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    interval = f" [{low:{spec}}, {high:{spec}}]" if math.isfinite(low + high) else ""
    return figure(row[name], spec) + interval


def agent_label(row: dict[str, Any]) -> str:
    return row["agent"] + (f", {row['n_seeds']} seeds" if row["n_seeds"] > 1 else "")


def flat_rows(comparison: Results) -> list[dict[str, Any]]:
    """For CSV: each list spreads over numbered columns, and the notes travel with the figures."""
    flat = []
    for row in comparison.rows:
        own_notes = (note for each in comparison.records[row["agent"]] for note in each.notes)
        lists = {name: values for name, values in row.items() if isinstance(values, list)}
        flat.append(
            {name: value for name, value in row.items() if name not in lists}
            | {"notes": " ".join([*comparison.notes, *dict.fromkeys(own_notes)])}
            | {f"{name}_{i}": value for name in lists for i, value in enumerate(lists[name])}
        )
    return flat


def utility_column(comparison: Results) -> tuple[str, str]:
    """Its heading and key. Only a radio has a bandwidth, and so a throughput."""
    if comparison.bandwidth_hz is None:
        return "utility", "utility_bps_hz"
    return "Mbit/s", "throughput_mbit_s"


def _own_metrics(comparison: Results, row: dict[str, Any], space: str = " ") -> dict[str, str]:
    return {
        each.heading.replace(" ", space, 1): figure(row[each.name], each.spec)
        for each in task_of(comparison.scenario).metrics
        if not each.per_user
    }


def score_rows(comparison: Results) -> list[dict[str, str]]:
    """The main table of the report, of notebooks and of the LaTeX file."""
    unit, key = utility_column(comparison)
    return [
        {
            "agent": agent_label(row),
            "score [95%]": estimate(row, "score", ".4f"),
            f"difference from {comparison.reference}": estimate(row, "difference", "+.4f"),
            unit: figure(row[key], ".2f"),
            "quotas met": figure(row["quotas_met"], ".1%"),
        }
        | _own_metrics(comparison, row)
        for row in comparison.rows
    ]


def describe(comparison: Results) -> str:
    scenario, n_episodes = comparison.scenario, len(comparison.optima)
    mean = comparison.optima.mean()
    optimum = f"{mean:.4f}"
    if (unit := task_of(scenario).utility_unit) != "bps/Hz":
        optimum += f" {unit}"
    elif comparison.bandwidth_hz is not None:
        optimum = f"{mean * comparison.bandwidth_hz / 1e6:.2f} Mbit/s ({optimum} bps/Hz)"
    text = (
        f"{scenario['n_users']} users, {n_episodes:,} episode{'s' * (n_episodes > 1)} of "
        f"{scenario['horizon']:,} slots. The optimum is {optimum}."
    )
    if scenario["trace"] is not None:
        part = scenario["trace_part"].replace("all", "whole").replace("eval", "evaluation")
        text += f" Trace: {scenario['trace_mode']} mode, {part} part."
    runs = (each.training for group in comparison.records.values() for each in group)
    if run := next(filter(None, runs), None):
        text += f" Runs play their {run['model']} model."
    return text


def summary_text(comparison: Results) -> str:
    """Two tables, each within 80 columns for ordinary names, and the notes."""
    unit, key = utility_column(comparison)
    headline = [
        {
            "agent": agent_label(row),
            "score [95%]": estimate(row, "score", ".4f"),
            unit: figure(row[key], ".2f"),
            "worst share\nviolation": figure(row["worst_share_violation"], ".3f"),
            "quotas\nmet": figure(row["quotas_met"], ".1%"),
        }
        for row in comparison.rows
    ]
    detail = [
        {
            "agent": agent_label(row),
            f"score - {printable(comparison.reference)} [95%]": estimate(row, "difference", "+.4f"),
            "Jain's index\nof rates": figure(row["jain_rates"], ".3f"),
            "longest\nwait": figure(row["longest_wait_slots"], ".1f"),
        }
        | _own_metrics(comparison, row, "\n")
        for row in comparison.rows
    ]
    notes = "".join(f"\nNote: {printable(note)}" for note in comparison.all_notes)
    return "\n\n".join([describe(comparison), table_text(headline), table_text(detail) + notes])
