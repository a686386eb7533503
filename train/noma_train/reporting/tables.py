"""A comparison's rows as text."""

import math

from noma_train.reporting.quantities import own_quantities, quantities_of
from noma_train.reporting.readable import Results, Row
from noma_train.runtime import figure, printable, table_text


def estimate(row: Row, name: str, spec: str) -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    interval = f" [{low:{spec}}, {high:{spec}}]" if math.isfinite(low + high) else ""
    return figure(row[name], spec) + interval


def agent_label(row: Row) -> str:
    label = row["agent"] + " (central)" * row.get("central", False)
    return label + (f", {row['n_seeds']} seeds" if row["n_seeds"] > 1 else "")


def flat_rows(comparison: Results) -> list[Row]:
    """For CSV: each list spreads over numbered columns, and the notes travel with the figures."""
    flat = []
    for row in comparison.rows:
        own_notes = (note for each in comparison.records[row["agent"]] for note in each.notes)
        lists = {name: values for name, values in row.items() if isinstance(values, list)}
        flat.append(
            {name: value for name, value in row.items() if name not in lists}
            | {"scenario": comparison.scenario_name or "unnamed", "task": comparison.task.env_id}
            | {"notes": " ".join([*comparison.notes, *dict.fromkeys(own_notes)])}
            | {f"{name}_{i}": value for name in lists for i, value in enumerate(lists[name])}
        )
    return flat


def throughput_column(*comparisons: Results) -> tuple[str, str]:
    """Its heading and key. Only a radio has a bandwidth, so others show their utility."""
    quantity = quantities_of(*comparisons)["throughput"]
    return "Mbit/s" if quantity.key == "throughput_mbit_s" else quantity.heading, quantity.key


def _own_metrics(comparison: Results, row: Row, space: str = " ") -> dict[str, str]:
    return {
        each.heading.replace(" ", space, 1): figure(row[each.key], each.spec)
        for each in own_quantities(comparison.task)
    }


def score_rows(comparison: Results) -> list[dict[str, str]]:
    """The main table of the report, of notebooks and of the LaTeX file."""
    unit, key = throughput_column(comparison)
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
    task, mean = comparison.task, comparison.optima.mean()
    optimum = f"{mean:.4f}"
    if (unit := task.utility_unit) != "bps/Hz":
        optimum += f" {unit}"
    elif comparison.bandwidth_hz is not None:
        optimum = f"{mean * comparison.bandwidth_hz / 1e6:.2f} Mbit/s ({optimum} bps/Hz)"
    named = f": {comparison.scenario_name}" if comparison.scenario_name else ""
    text = (
        f"{task.env_id}{named}. "
        f"{task.count_users(scenario)} users, {n_episodes:,} episode{'s' * (n_episodes > 1)} of "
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
    unit, key = throughput_column(comparison)
    headline = [
        {
            "agent": agent_label(row),
            "score [95%]": estimate(row, "score", ".4f"),
            unit: figure(row[key], ".2f"),
            "worst\nviolation": figure(row["worst_share_violation"], ".3f"),
            "quotas\nmet": figure(row["quotas_met"], ".1%"),
        }
        for row in comparison.rows
    ]
    detail = [
        {
            "agent": agent_label(row),
            f"score - {printable(comparison.reference)} [95%]": estimate(row, "difference", "+.4f"),
            "Jain's index\nof rates": figure(row["jain_rates"], ".3f"),
            "edge\nrate": figure(row["edge_rate_bps_hz"], ".3f"),
            "longest\nwait": figure(row["longest_wait_slots"], ".1f"),
        }
        | _own_metrics(comparison, row, "\n")
        for row in comparison.rows
    ]
    notes = "".join(f"\nNote: {printable(note)}" for note in comparison.all_notes)
    return "\n\n".join(
        [printable(describe(comparison)), table_text(headline), table_text(detail) + notes]
    )
