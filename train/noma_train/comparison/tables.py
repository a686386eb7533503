"""A comparison's rows as text."""

import math
from typing import TYPE_CHECKING, Any

from noma_train.output import figure, table_text

if TYPE_CHECKING:
    from noma_train.comparison.results import Comparison


def interval(row: dict[str, Any], name: str, spec: str) -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    return f"[{low:{spec}}, {high:{spec}}]" if math.isfinite(low + high) else ""


def estimate(row: dict[str, Any], name: str, spec: str) -> str:
    return f"{figure(row[name], spec)} {interval(row, name, spec)}".strip()


def agent_label(row: dict[str, Any]) -> str:
    return row["agent"] + (f", {row['n_seeds']} seeds" if row["n_seeds"] > 1 else "")


def flat_row(row: dict[str, Any]) -> dict[str, Any]:
    """For CSV: each list spreads over numbered columns."""
    single = {name: value for name, value in row.items() if not isinstance(value, list)}
    lists = {name: values for name, values in row.items() if name not in single}
    return single | {f"{name}_{i}": value for name in lists for i, value in enumerate(lists[name])}


def describe(comparison: "Comparison") -> str:
    scenario, n_episodes = comparison.scenario, len(comparison.optima)
    text = (
        f"{scenario['n_users']} users, {n_episodes:,} episode{'s' * (n_episodes > 1)} of "
        f"{scenario['horizon']:,} slots. The optimum is {comparison.optima.mean():.4f} bps/Hz."
    )
    if scenario["trace"] is not None:
        part = scenario["trace_part"].replace("all", "whole").replace("eval", "evaluation")
        text += f" Trace: {scenario['trace_mode']} mode, {part} part."
    return text


def summary_text(comparison: "Comparison") -> str:
    """Two tables, each within 80 columns for ordinary names, and the notes."""
    is_radio = comparison.scenario["performance"] is None
    unit, key = ("Mbit/s", "throughput_mbit_s") if is_radio else ("utility", "utility_bps_hz")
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
            f"score - {comparison.reference} [95%]": estimate(row, "difference", "+.4f"),
            "Jain's index\nof rates": figure(row["jain_rates"], ".3f"),
            "longest\nwait": figure(row["longest_wait_slots"], ".1f"),
        }
        for row in comparison.rows
    ]
    notes = "".join(f"\nNote: {note}" for note in comparison.all_notes)
    return "\n\n".join([describe(comparison), table_text(headline), table_text(detail) + notes])
