"""A comparison's rows as text."""

import math
from collections.abc import Callable

from noma_train.reporting.quantities import own_quantities, quantities_of
from noma_train.results import Results
from noma_train.runtime import Row, figure, printable, table_text


def agent_styles(*comparisons: Results) -> dict[str, int]:
    """The number of each agent's colour and marker."""
    agents = (name for each in comparisons for name in (*each.agent_order, *each.records))
    return {name: index for index, name in enumerate(dict.fromkeys(agents))}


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


def _throughput_column(*comparisons: Results) -> tuple[str, str]:
    """Its heading and key. Only a radio has a bandwidth, so others show their utility."""
    quantity = quantities_of(*comparisons)["throughput"]
    return "Mbit/s" if quantity.key == "throughput_mbit_s" else quantity.heading, quantity.key


def score_columns(*comparisons: Results, in_full: bool) -> Callable[[Row], dict[str, str]]:
    """From a row of any of them to its line in the main table of reports, notebooks and LaTeX.

    `in_full` adds the paired differences and the tasks' own results, too wide for a terminal.
    """
    names_reference = len({each.reference for each in comparisons}) > 1
    unit, key = _throughput_column(*comparisons)
    own = [each for one in comparisons if in_full for each in own_quantities(one.task)]
    own = list({each.key: each for each in own}.values())

    def entries(row: Row) -> dict[str, str]:
        line = {"agent": agent_label(row), "score [95%]": estimate(row, "score", ".4f")}
        if in_full:
            reference = "the reference" if names_reference else row["reference"]
            line |= {"reference": row["reference"]} if names_reference else {}
            line[f"difference from {reference}"] = estimate(row, "difference", "+.4f")
        line |= {unit: figure(row.get(key), ".2f"), "quotas met": figure(row["quotas_met"], ".1%")}
        return line | {each.heading: figure(row.get(each.key), each.spec) for each in own}

    return entries


def score_rows(comparison: Results) -> list[dict[str, str]]:
    return list(map(score_columns(comparison, in_full=True), comparison.rows))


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
    unit, key = _throughput_column(comparison)
    own = own_quantities(comparison.task)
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
        | {each.heading.replace(" ", "\n", 1): figure(row[each.key], each.spec) for each in own}
        for row in comparison.rows
    ]
    notes = "".join(f"\nNote: {printable(note)}" for note in comparison.all_notes)
    return "\n\n".join(
        [printable(describe(comparison)), table_text(headline), table_text(detail) + notes]
    )
