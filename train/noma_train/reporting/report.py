"""A comparison or a sweep as one HTML page that needs no other file and runs no script."""

import base64
import itertools
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from urllib.parse import quote

from noma_train.reporting.markup import TextRows, html_element, html_table
from noma_train.reporting.plots import threshold_figures
from noma_train.reporting.quantities import quantities_of
from noma_train.reporting.tables import AGENT_HEADING, agent_label, describe, estimate, score_rows
from noma_train.results import Results
from noma_train.runtime import png_bytes

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.2 } h2 { margin-top: 2rem }
figure { display: inline-block; vertical-align: top; width: min(100%, 32rem); margin: .8rem 0 }
img { width: 100% } figcaption { color: #555; font-size: .9rem; padding-right: 1.5rem }
.wide { overflow-x: auto } .note { background: #fff4d6; padding: .5rem .8rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #ddd; text-align: right }
td { white-space: nowrap } th { vertical-align: bottom; overflow-wrap: normal }
tr > :first-child { text-align: left; white-space: normal; min-width: 11rem }
dl { display: grid; grid-template-columns: fit-content(50%) 1fr; gap: 0 1rem }
dd { margin: 0 } dt { color: #555 }
@media (max-width: 46rem) { /* each row becomes a list of its entries */
  table, tbody, tr { display: block } thead { display: none }
  tr { border-bottom: 1px solid #ddd; padding: .4rem 0; font-size: .85rem }
  td { display: flex; justify-content: space-between; gap: .5rem; border: 0; padding: 0 }
  td:first-child { font-weight: bold }
  td + td::before { content: attr(data-heading); color: #555; white-space: normal;
                    text-align: left }
}
"""
_SCORE = (
    "An episode's value is its utility minus a penalty for the amount by which it missed the "
    "quotas. The optimum knows the episode in advance. It bounds the value, but not the utility or "
    "the throughput alone. The score is the sum of the values over the sum of the optima."
)
_RETURN = (
    "An episode's return is the sum of its rewards, which count the utility minus a penalty for "
    "the amount by which it missed the quotas."
)
_INTERVALS = (
    "Every agent saw the same channels, so differences are paired by episode. Brackets are 95% "
    "intervals: a bootstrap over episodes, widened by Student's t over training seeds. With one "
    "seed they leave out the luck of training."
)
_CAPTIONS = {
    "gap": "The gap is 1 minus the score, with its 95% interval. Further left is better, and a "
    "triangle marks a gap too small for the scale.",
    "mean_return": "The mean return, with its 95% interval. Further right is better.",
    "learning": "Learning curves on the validation episodes, one for each training seed.",
    "violations": "The most by which any user missed a quota in any episode, and the fraction of "
    "the episodes that met every quota.",
    "user-rates": "The distribution of the users' mean rates, over all users and episodes.",
    "thresholds": "The policy's thresholds. Filled markers give the optimum's for that episode.",
}


def _table(rows: TextRows) -> str:
    return f'<div class="wide">{html_table(rows)}</div>'


def _figure(png: bytes, kind: str, caption: str | None = None) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    caption = html_element("figcaption", caption or _CAPTIONS[kind])
    return f'<figure><img alt="{escape(kind)}" src="{source}">{caption}</figure>'


def _details(title: str, values: Mapping[str, object]) -> str:
    items = (html_element("dt", name) + html_element("dd", value) for name, value in values.items())
    return f"<details>{html_element('summary', title)}<dl>{''.join(items)}</dl></details>"


def _method(*comparisons: Results) -> str:
    known = quantities_of(*comparisons)
    parts = [*[_SCORE] * ("score" in known), *[_RETURN] * ("mean_return" in known), _INTERVALS]
    return html_element("p", " ".join(parts))


def _fairness_rows(comparison: Results) -> TextRows:
    known = quantities_of(comparison)
    names = ("value", "throughput", "edge_rate_bps_hz", "violation_slots", "jain_rates")
    columns = [known[x] for x in (*names, "jain_shares", "longest_wait_slots") if x in known]
    return [
        {AGENT_HEADING: agent_label(row)}
        | {each.title: estimate(row, each.key, each.spec) for each in columns}
        for row in comparison.rows
    ]


def _share_rows(comparison: Results) -> TextRows:
    scenario = comparison.scenario
    bounds = itertools.cycle(zip(scenario["min_share"], scenario["max_share"], strict=True))
    users = zip(range(comparison.task.count_users(scenario)), bounds, strict=False)  # cell by cell
    headings = [f"User {user} ({low:.3g} to {high:.3g})" for user, (low, high) in users]
    keys = ("shares", "shares_low", "shares_high")
    return [
        {AGENT_HEADING: agent_label(row)}
        | {
            heading: estimate({key: row[key][user] for key in keys}, "shares", ".3f")
            for user, heading in enumerate(headings)
        }
        for row in comparison.rows
    ]


def _thresholds(comparison: Results) -> Iterator[str]:
    for name, drawn in itertools.groupby(threshold_figures(comparison), lambda pair: pair[0]):
        yield html_element("h2", f"Thresholds of {name}")
        yield html_element("p", f"Played by {comparison.records[name][0].origin}.")
        yield from (_figure(png_bytes(drawing, dpi=200), "thresholds") for _, drawing in drawn)


def _provenance(comparison: Results) -> Iterator[str]:
    yield html_element("h2", "How it was run")
    yield html_element("p", f"Episode i is that of env.reset(seed={comparison.first_seed} + i).")
    yield _details("Scenario", comparison.scenario)
    for name, records in comparison.records.items():
        for record in records:
            if record.training:
                settings = record.training["settings"] | {"model": record.training["model"]}
                yield _details(f"{name}: {record.origin}", settings)
    yield _details("Versions", comparison.versions)


def report_html(comparison: Results, png_by_kind: Mapping[str, bytes]) -> str:
    def figures(*kinds: str) -> list[str]:
        return [_figure(png_by_kind[kind], kind) for kind in kinds if kind in png_by_kind]

    return _page(
        "comparison",
        describe(comparison),
        comparison.all_notes,
        *figures("gap", "mean_return", "learning"),
        _table(score_rows(comparison)),
        _method(comparison),
        html_element("h2", "Throughput and fairness"),
        *figures("violations", "user-rates"),
        _table(_fairness_rows(comparison)),
        html_element("h2", "Mean share of the slots"),
        _table(_share_rows(comparison)),
        *_thresholds(comparison),
        *_provenance(comparison),
    )


def sweep_report_html(
    description: str,
    notes: Iterable[str],
    rows: TextRows,
    png_by_stem: Mapping[str, bytes],
    results_by_folder: Mapping[str, Results],
) -> str:
    points = (
        f'<li><a href="./{quote(folder)}/report.html">{escape(folder)}</a>: '
        f"{escape(describe(results))}</li>"
        for folder, results in results_by_folder.items()
    )
    return _page(
        "sweep",
        description,
        notes,
        *(_figure(png, stem, f"{stem}.pdf") for stem, png in png_by_stem.items()),
        _table(rows),
        _method(*results_by_folder.values()),
        html_element("h2", "Each point's own report"),
        f"<ul>{''.join(points)}</ul>",
        _details("Versions", next(iter(results_by_folder.values())).versions),
    )


def _page(kind: str, description: str, notes: Iterable[str], *body: str) -> str:
    parts = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>noma-gym {kind}</title><style>{_STYLE}</style>',
        f"</head><body><h1>A {kind} of schedulers</h1>",
        html_element("p", description),
        *(html_element("p", note, ' class="note"') for note in notes),
        *body,
        "</body></html>\n",
    )
    return "\n".join(parts)
