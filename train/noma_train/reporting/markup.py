"""Tables as HTML, Markdown and LaTeX. Each row maps headings to text, which is never markup."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TypeAlias

from noma_train.runtime import printable

TextRows: TypeAlias = Sequence[Mapping[str, str]]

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
)
_NUMBERS = re.compile(r"[-+]?\d[\d.]*%?( \[[-+\d.]+%?, [-+\d.]+%?\])?")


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
    return re.sub(r"[\\`*_|<>&~$]|\](?=[(\[:])", r"\\\g<0>", printable(text))


def markdown_table(rows: TextRows) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(map(markdown_text, line))} |" for line in lines)


def _latex_text(text: str) -> str:
    escaped = printable(text).translate(_LATEX_LETTERS)
    # {} keeps -- from becoming a dash, and a leading [ or * from joining the line break before it.
    return re.sub(r"(?<=-)(?=-)|^(?= *[\[*])", "{}", escaped)


def _latex_entry(text: str) -> str:
    if _NUMBERS.fullmatch(text):  # as mathematics, for true minus signs
        return "$" + text.replace(" [", r"\ [").replace("%", r"\%") + "$"
    return _latex_text(text)


def latex_table(rows: TextRows, comments: Iterable[str] = ()) -> str:
    """A `tabular` for the package booktabs. The first column holds labels."""

    def line(entries: Iterable[str]) -> str:
        return " & ".join(entries) + r" \\"

    body = [
        line([_latex_text(label), *map(_latex_entry, entries)])
        for label, *entries in (row.values() for row in rows)
    ]
    lines = [
        *(f"% {printable(comment)}" for comment in (r"Needs \usepackage{booktabs}.", *comments)),
        rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
        r"\toprule",
        line(map(_latex_text, rows[0])),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
