"""A comparison as one HTML page that needs no other file and runs no script."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

from noma_train.comparison.plots import comparison_figure, thresholds_figure
from noma_train.comparison.results import Comparison
from noma_train.comparison.tables import agent_label, describe, estimate, utility_column
from noma_train.runtime import figure, png_bytes

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2rem } img { max-width: 100% } .wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #ddd; text-align: right }
td { white-space: nowrap } th { vertical-align: bottom }
tr > :first-child { text-align: left; white-space: normal; min-width: 11rem;
                    overflow-wrap: anywhere }
.note { background: #fff4d6; padding: .5rem .8rem }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0 1rem }
dd { margin: 0; overflow-wrap: anywhere } dt { color: #555 }
"""
_METHOD = (
    "An episode's value is its utility minus the priced violation at the deadline. The score is "
    "the sum of the values over the sum of the optima, which know each episode in advance. Every "
    "agent saw the same channels. Brackets are 95% intervals: a bootstrap over episodes, widened "
    "by Student's t over training seeds. With one seed they leave out the luck of training."
)


def _tag(name: str, text: Any, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(str(text))}</{name}>"


def _table(rows: Sequence[Mapping[str, str]]) -> str:
    lines = ["".join(_tag("th", heading) for heading in rows[0])]
    lines += ["".join(_tag("td", cell) for cell in row.values()) for row in rows]
    return f'<div class="wide"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'


def _image(drawing: Figure, description: str) -> str:
    data = base64.b64encode(png_bytes(drawing)).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def _details(title: str, values: Mapping[str, Any]) -> str:
    items = "".join(_tag("dt", name) + _tag("dd", value) for name, value in values.items())
    return f"<details>{_tag('summary', title)}<dl>{items}</dl></details>"


def _scores(comparison: Comparison) -> Iterator[str]:
    title, key = utility_column(comparison)
    yield _table(
        [
            {
                "Agent": agent_label(row),
                "Score": estimate(row, "score", ".4f"),
                f"Paired difference from {comparison.reference}": estimate(
                    row, "difference", "+.4f"
                ),
                title: estimate(row, key, ".2f"),
                "Worst share violation": figure(row["worst_share_violation"], ".3g"),
                "Episodes that met every quota": figure(row["quotas_met"], ".1%"),
            }
            for row in comparison.rows
        ]
    )
    yield _tag("p", _METHOD)
    yield _image(comparison_figure(comparison), "Scores, violations and learning curves")


def _fairness(comparison: Comparison) -> Iterator[str]:
    yield _tag("h2", "Fairness")
    yield _table(
        [
            {
                "Agent": agent_label(row),
                "Violation (slots)": estimate(row, "violation_slots", ".1f"),
                "Jain's index of rates": estimate(row, "jain_rates", ".3f"),
                "Jain's index of shares": estimate(row, "jain_shares", ".3f"),
                "Longest wait (slots, mean over episodes)": estimate(
                    row, "longest_wait_slots", ".1f"
                ),
            }
            for row in comparison.rows
        ]
    )
    yield _tag("h2", "Mean share of the slots")
    bounds = zip(comparison.scenario["min_share"], comparison.scenario["max_share"], strict=True)
    headings = [f"User {user} ({low:.3g} to {high:.3g})" for user, (low, high) in enumerate(bounds)]
    yield _table(
        [
            {"Agent": agent_label(row)}
            | {
                heading: estimate(
                    {k: row[k][user] for k in row if k.startswith("shares")}, "shares", ".3f"
                )
                for user, heading in enumerate(headings)
            }
            for row in comparison.rows
        ]
    )


def _thresholds(comparison: Comparison) -> Iterator[str]:
    for name, (first, *_) in comparison.records.items():
        if first.thresholds:
            yield _tag("h2", f"Thresholds of {name}")
            yield _tag("p", f"Solid: {first.origin}. Dashed: the optimum of that episode.")
            yield _image(thresholds_figure(first.thresholds), "Learned and optimal thresholds")


def _provenance(comparison: Comparison) -> Iterator[str]:
    yield _tag("h2", "How it was run")
    yield _tag("p", f"Episode i is that of env.reset(seed={comparison.first_seed} + i).")
    yield _details("Scenario", comparison.scenario)
    for name, records in comparison.records.items():
        for record in records:
            if record.training:
                settings = record.training["settings"] | {"model": record.training["model"]}
                yield _details(f"{name}: {record.origin}", settings)
    yield _details("Versions", comparison.versions)


def report_html(comparison: Comparison) -> str:
    parts = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>noma-gym comparison</title><style>{_STYLE}</style>',
        "</head><body><h1>Schedulers against the optimum</h1>",
        _tag("p", describe(comparison)),
        *(_tag("p", note, ' class="note"') for note in comparison.all_notes),
        *_scores(comparison),
        *_fairness(comparison),
        *_thresholds(comparison),
        *_provenance(comparison),
        "</body></html>\n",
    )
    return "\n".join(parts)
