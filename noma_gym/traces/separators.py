"""Whether the mark in 20,000 or 1.380 stands for thousands or for decimals."""

import re

import pandas as pd

from noma_gym.support import InputError

_OTHER_MARK = {",": ".", ".": ","}
_ROWS_THAT_SHOW_DECIMALS = 1000


def _texts(column: pd.Series) -> list[str]:
    if pd.api.types.is_numeric_dtype(column):
        return []
    return [str(entry).strip().strip("'\"") for entry in column.unique()]


def _grouped(texts: list[str], mark: str) -> list[str]:
    """The entries with `mark`, if it stands where a thousands separator would in all of them."""
    marked = [text for text in texts if mark in text]
    grouped = re.compile(
        rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{_OTHER_MARK[mark]}]\d*)?\s*[a-zA-Z]*"
    )
    return marked if all(map(grouped.fullmatch, marked)) else []


def _are_surely_thousands(marked: list[str], mark: str) -> bool:
    return any(_OTHER_MARK[mark] in text or text.count(mark) > 1 for text in marked)


def _has_plain_neighbours(texts: list[str], mark: str) -> bool:
    """Whether entries such as 500 lack the mark, or a clock goes 0, 1.000, 2.000."""
    is_clock = texts[:3] in (
        ["0", f"{step}{mark}000", f"{2 * step}{mark}000"] for step in range(1, 500)
    )
    return is_clock or any(re.fullmatch(r"\d{3}", text) for text in texts)


def _in_doubt(name: object, mark: str, example: str) -> InputError:
    return InputError(
        f"in column {name!r}, the {mark!r} of {example!r} may mark decimals or thousands; "
        f"set `thousands` to {mark!r} if it marks thousands, or else to 'none'"
    )


def points_may_mark_thousands(column: pd.Series, *, is_usual: bool) -> bool:
    """For a column of text. `is_usual` says that files of this form often have such points."""
    texts = _texts(column)
    marked = _grouped(texts, ".")
    # A format for decimals that leaves 500 plain would not keep the last zero of 1.250.
    keeps_zeros = any(text.endswith("0") for text in marked)
    return bool(marked) and (is_usual or (keeps_zeros and _has_plain_neighbours(texts, ".")))


def thousands_separator(texts: list[str], name: object) -> str:
    """That of a column's distinct entries, or '' if nothing in them speaks for one."""
    for mark, other in _OTHER_MARK.items():
        if not (marked := _grouped(texts, mark)):
            continue
        if _are_surely_thousands(marked, mark):
            return mark
        if any(other in text for text in texts) or _has_plain_neighbours(texts, mark):
            raise _in_doubt(name, mark, marked[0])
    return ""


def _shows_decimals(column: pd.Series, mark: str) -> bool:
    if column.dtype.kind == "f":
        return mark == "." and bool((column % 1 > 0).any())
    texts = _texts(column.head(_ROWS_THAT_SHOW_DECIMALS))
    is_fraction = re.compile(rf"[-+]?\d*[{mark}]\d+").fullmatch
    return any(map(is_fraction, texts)) and not _grouped(texts, mark)


def refuse_possible_thousands(table: pd.DataFrame, name: str, *, is_often_large: bool) -> None:
    """Where every entry reads both ways, the file's other columns must tell its decimal mark.

    If they tell none, decimals are assumed, unless the column `is_often_large`, as bytes are.
    """
    texts = _texts(table[name])
    for mark, other in _OTHER_MARK.items():
        if not (marked := _grouped(texts, mark)) or _are_surely_thousands(marked, mark):
            continue
        shown = {m for m in _OTHER_MARK if any(_shows_decimals(table[n], m) for n in table)}
        if mark not in shown and (is_often_large or other in shown):
            raise _in_doubt(name, mark, marked[0])


def respelt(column: pd.Series, thousands: str) -> pd.Series:
    """With numbers that can be read one way only, given the file's separator or 'none'."""
    for mark in _OTHER_MARK:
        if _grouped(_texts(column), mark):
            # A fourth decimal changes no value, and no group of thousands has one.
            spelling = r"\1" if mark == thousands else r"\g<0>0"
            return column.replace(rf"[{mark}](\d{{3}})", spelling, regex=True)
    return column
