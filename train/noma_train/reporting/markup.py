"""Tables as HTML, Markdown and LaTeX. Each row maps headings to text, which is never markup."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from string import ascii_uppercase
from typing import TypeAlias

from noma_train.runtime import printable

TextRows: TypeAlias = Sequence[Mapping[str, str]]

_MATH_SIGNS = {
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "≠": r"\neq",
    "∞": r"\infty",
    "\N{MINUS SIGN}": "-",
}
_LATEX_LETTERS = str.maketrans(
    {letter: rf"\{letter}" for letter in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
    }
    | {sign: rf"\ensuremath{{{command}}}" for sign, command in _MATH_SIGNS.items()}
)
# Those that LaTeX has a name for.
_GREEK = re.compile("[\u03b1-\u03be\u03c0\u03c1\u03c3-\u03c9ΓΔΘΛΞΠΣΦΨΩ]")
_NUMBER = r"[-+]?\d[\d.]*(e[-+]\d+)?%?"
_INTERVAL = rf"\[{_NUMBER}, {_NUMBER}\]"
_NUMBERS = re.compile(rf"{_NUMBER}( {_INTERVAL})?|{_INTERVAL}")
# In points, with Computer Modern at \footnotesize in an article of two columns.
_PAGE_PT, _GAP_PT, _LETTER_PT = 465, 8, 4.25
_PAGE_LINES, _HEADING_LINES = 54, 4
_PT_BY_LETTER = dict.fromkeys(" .,[]il", 2.4) | dict.fromkeys("+-%mw" + ascii_uppercase, 7)


def html_element(name: str, text: object, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(str(text))}</{name}>"


def html_table(rows: TextRows) -> str:
    """Each entry carries its heading, which the report shows beside it on a narrow screen."""
    head = "".join(html_element("th", heading) for heading in rows[0])
    body = (
        "".join(
            html_element("td", entry, f' data-heading="{escape(heading)}"')
            for heading, entry in row.items()
        )
        for row in rows
    )
    lines = "".join(f"<tr>{line}</tr>" for line in body)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{lines}</tbody></table>"


def notebook_html(description: str, rows: TextRows, notes: Iterable[str]) -> str:
    parts = [html_element("p", description), html_table(rows) if rows else ""]
    parts += [html_element("p", f"Note: {note}") for note in notes]
    # Without these classes, Jupyter would set $...$ in a label as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_|<>&~$#]|\](?=[(\[:])", r"\\\g<0>", printable(text))


def markdown_table(rows: TextRows) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(map(markdown_text, line))} |" for line in lines)


def _greek_symbol(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return rf"\ensuremath{{\{name.title() if letter[0].isupper() else name}}}"


def _latex_text(text: str) -> str:
    escaped = _GREEK.sub(_greek_symbol, printable(text).translate(_LATEX_LETTERS))
    # {} keeps -- from becoming a dash, and a leading [ or * from joining the line break before it.
    return re.sub(r"(?<=-)(?=-)|^(?= *[\[*])", "{}", escaped)


def _latex_entry(text: str) -> str:
    """Numbers are set as mathematics, for true minus signs."""
    if not _NUMBERS.fullmatch(text):
        return _latex_text(text)
    text = re.sub(r"e([-+]\d+)", lambda power: rf"\times10^{{{int(power[1])}}}", text)
    return "$" + text.replace(" [", r"\ [").replace("%", r"\%") + "$"


def _heading_lines(rows: TextRows, heading: str) -> list[str]:
    """A heading is broken to the width of its entries."""
    letters = max(8, *(len(row[heading]) for row in rows))
    return textwrap.wrap(heading, letters, break_long_words=False, break_on_hyphens=False) or [""]


def _fits(rows: TextRows, headings: Iterable[str]) -> bool:
    def width_pt(text: str) -> float:
        return sum(_PT_BY_LETTER.get(letter, _LETTER_PT) for letter in text)

    columns = ([*_heading_lines(rows, each), *(row[each] for row in rows)] for each in headings)
    return sum(_GAP_PT + max(map(width_pt, column)) for column in columns) <= _PAGE_PT


def _with_intervals_below(rows: TextRows, others: list[str]) -> TextRows:
    lines = []
    for row in rows:
        above, below = dict(row), dict.fromkeys(row, "")
        for name in others:
            if found := re.fullmatch(rf"(\S+) ({_INTERVAL})", row[name]):
                above[name], below[name] = found[1], found[2]
        lines += [above, below] if any(below.values()) else [above]
    return lines


def _tabular(rows: TextRows, labels: list[str], others: list[str]) -> str:
    def line(entries: Iterable[str]) -> str:
        return " & ".join(entries) + r" \\"

    def heading(name: str, side: str) -> str:
        first, *more = map(_latex_text, _heading_lines(rows, name))
        stack = r"\\".join([first, *more])
        return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}" if more else first

    def entry(row: Mapping[str, str], name: str) -> str:
        return _latex_text(row[name]) if name == labels[-1] else _latex_entry(row[name])

    sides = dict.fromkeys(labels, "l") | dict.fromkeys(others, "r")
    lines = [
        rf"\begin{{tabular}}{{{''.join(sides.values())}}}",
        r"\toprule",
        line(heading(name, side) for name, side in sides.items()),
        r"\midrule",
        *(line(entry(row, name) for name in sides) for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def latex_table(rows: TextRows, comments: Iterable[str] = (), n_labels: int = 1) -> str:
    """A table for the package booktabs that fits across a page.

    The first `n_labels` columns say what a row is about, and the last of them is users' text.
    If it is too wide, intervals go under their estimates. If that is not enough, the last columns
    go into further parts below, which repeat the labels. Parts that are too tall for one page are
    separate paragraphs, so that each can move to a float of its own.
    """
    labels, others = list(rows[0])[:n_labels], list(rows[0])[n_labels:]
    if not _fits(rows, rows[0]) and _fits(narrow := _with_intervals_below(rows, others), rows[0]):
        rows = narrow
    parts = [others[:1]]
    for heading in others[1:]:
        if not _fits(rows, [*labels, *parts[-1], heading]):
            parts.append([])
        parts[-1].append(heading)
    tables, advice = [_tabular(rows, labels, part) for part in parts], []
    if len(parts) * (len(rows) + _HEADING_LINES) > _PAGE_LINES:
        advice = ["This is taller than a page. Delete rows, or give each paragraph its own float."]
    elif len(parts) > 1:  # one box, so that it can be scaled or turned as a whole
        stack = "\\\\\\addlinespace\n".join(tables)
        tables = [rf"\begin{{tabular}}{{@{{}}l@{{}}}}{stack}\end{{tabular}}"]
    notes = (r"Needs \usepackage{booktabs}.", *advice, *comments)
    return "".join(f"% {printable(note)}\n" for note in notes) + "\n\\medskip\n".join(
        rf"{{\footnotesize\setlength{{\tabcolsep}}{{4pt}}{table}}}" + "\n" for table in tables
    )
