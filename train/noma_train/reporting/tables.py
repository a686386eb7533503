"""A comparison's rows as text."""

import math
from collections.abc import Callable, Iterator

from noma_train.reporting.quantities import (
    Quantity,
    contents_of,
    metric_quantities,
    quantities_of,
    utility_unit,
)
from noma_train.results import Results
from noma_train.runtime import Row, figure, printable, table_text

AGENT_HEADING = "Agent"
# The result by which agents are ranked, and its paired difference: with a bound, and without.
_RANKINGS = (("score", "difference"), ("mean_return", "return_difference"))
_ESTIMATES_IN_A_LINE = 3


def agent_styles(*comparisons: Results) -> dict[str, int]:
    """The number of each agent's colour and marker."""
    agents = (name for each in comparisons for name in (*each.agent_order, *each.records))
    return {name: index for index, name in enumerate(dict.fromkeys(agents))}


def estimate(row: Row, name: str, spec: str) -> str:
    """With its interval, if it has one."""
    low, high = row.get(f"{name}_low"), row.get(f"{name}_high")
    has_interval = low is not None and high is not None and math.isfinite(low + high)
    return figure(row.get(name), spec) + (f" [{low:{spec}}, {high:{spec}}]" if has_interval else "")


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


def _rankings(known: dict[str, Quantity]) -> list[tuple[Quantity, Quantity]]:
    return [(known[level], known[paired]) for level, paired in _RANKINGS if level in known]


def _short_heading(quantity: Quantity) -> str:
    return "Mbit/s" if quantity.key == "throughput_mbit_s" else quantity.heading


def _add_column(columns: dict[str, Quantity], heading: str, quantity: Quantity) -> None:
    while heading in columns or heading.lower() == "agent":  # a user's metric can have any name
        heading += "'"
    columns[heading] = quantity


def paper_columns(*comparisons: Results) -> Callable[[Row], dict[str, str]]:
    """From a row of any of them to its line in the main table of reports, notebooks and LaTeX."""
    known, references = quantities_of(*comparisons), {each.reference for each in comparisons}
    reference = "the reference" if len(references) > 1 else min(references)
    columns: dict[str, Quantity] = {}
    for level, paired in _rankings(known):
        columns[f"{level.title} [95%]"] = level
        if any(len(each.records) > 1 for each in comparisons):  # or else every difference is 0
            _add_column(columns, f"Difference from {reference}", paired)
    for each in (known["throughput"], known["quotas_met"], *metric_quantities(*comparisons)):
        _add_column(columns, each.title, each)

    def entries(row: Row) -> dict[str, str]:
        line = {AGENT_HEADING: agent_label(row)}
        line |= {"Reference": row["reference"]} if len(references) > 1 else {}
        for heading, each in columns.items():
            line[heading] = estimate(row, each.key, each.spec)
            if each.key == "quotas_met":
                line[heading] = figure(row[each.key], each.spec)
        return line

    return entries


def terminal_columns(*comparisons: Results) -> Callable[[Row], dict[str, str]]:
    """The same without what is too wide for a terminal."""
    known = quantities_of(*comparisons)
    levels = {f"{level.heading} [95%]": level for level, _ in _rankings(known)}
    users = (each for each in metric_quantities(*comparisons) if each.is_users)
    columns: dict[str, Quantity] = {}
    for each in (known["throughput"], known["quotas_met"], *users):
        _add_column(columns, _short_heading(each), each)
    return lambda row: (
        {"agent": agent_label(row)}
        | {heading: estimate(row, each.key, each.spec) for heading, each in levels.items()}
        | {heading: figure(row.get(each.key), each.spec) for heading, each in columns.items()}
    )


def score_rows(comparison: Results) -> list[dict[str, str]]:
    return list(map(paper_columns(comparison), comparison.rows))


def describe(comparison: Results) -> str:
    scenario, task, n_episodes = comparison.scenario, comparison.task, comparison.n_episodes
    bound = "There is no bound, so agents are compared by their mean return."
    if comparison.optima is not None:
        optimum = f"{comparison.optima.mean():.4f} {utility_unit(contents_of(comparison))}"
        bound = f"The optimum of utility less penalty is {optimum.strip()}."
    named = f": {comparison.scenario_name}" if comparison.scenario_name else ""
    text = (
        f"{task.env_id}{named}. "
        f"{task.count_users(scenario)} users, {n_episodes:,} episode{'s' * (n_episodes > 1)} of "
        f"{scenario['horizon']:,} slots. {bound}"
    )
    if scenario["trace"] is not None:
        part = scenario["trace_part"].replace("all", "whole").replace("eval", "evaluation")
        text += f" Trace: {scenario['trace_mode']} mode, {part} part."
    runs = (each.training for group in comparison.records.values() for each in group)
    if run := next(filter(None, runs), None):
        text += f" Runs play their {run['model']} model."
    return text


def summary_text(comparison: Results) -> str:
    """Tables that are each about 80 columns wide for ordinary names, and the notes."""
    tables = (
        table_text([{"agent": agent_label(row)} | entries(row) for row in comparison.rows])
        for entries in _summary_columns(comparison)
    )
    notes = "".join(f"\nNote: {printable(note)}" for note in comparison.all_notes)
    return "\n\n".join([printable(describe(comparison)), *tables]) + notes


def _summary_columns(comparison: Results) -> Iterator[Callable[[Row], dict[str, str]]]:
    known, own = quantities_of(comparison), metric_quantities(comparison)
    ((level, paired),) = _rankings(known)
    difference = f"{level.heading.split()[-1]} - {printable(comparison.reference)} [95%]"

    def columns(
        estimates: dict[str, Quantity], plain: dict[str, str]
    ) -> Callable[[Row], dict[str, str]]:
        shown = {heading: known[kind] for heading, kind in plain.items() if kind in known}
        return lambda row: (
            {heading: estimate(row, each.key, each.spec) for heading, each in estimates.items()}
            | {heading: figure(row[each.key], each.spec) for heading, each in shown.items()}
        )

    yield columns(
        {f"{level.heading} [95%]": level},
        {
            _short_heading(known["throughput"]): "throughput",
            "worst\nviolation": "worst_share_violation",
            "quotas\nmet": "quotas_met",
        },
    )
    yield columns(
        {difference: paired},
        {
            "Jain's index\nof rates": "jain_rates",
            "edge\nrate": "edge_rate_bps_hz",
            "longest\nwait": "longest_wait_slots",
        },
    )
    for first in range(0, len(own), _ESTIMATES_IN_A_LINE):
        some = own[first : first + _ESTIMATES_IN_A_LINE]
        yield columns({f"{printable(each.heading)} [95%]": each for each in some}, {})
