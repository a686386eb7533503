"""A column's entries as numbers or as labels."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noma_gym.support import InputError
from noma_gym.traces import names

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Marks = NDArray[np.bool_]

MISSING = r"(?i:[-\u2013\u2014?.]*|[-+]?nan|\#?n/?a|n\.a\.|<na>|null|none|nat|\#[a-z/0]+[!?])"
_REAL = r"[\d.]+(?:[eE][-+]?\d+)?"
COMPLEX = rf"\(?[-+]?{_REAL} ?[-+] ?-?{_REAL}[ij]\)?"
ZONE = r"(?![AP]M)[A-Z]{2,5}"
_TIME_OF_DAY = re.compile(rf"\d\d?:\d\d(:\d\d)?([.,]\d+)?\s*([AaPp][Mm])?( {ZONE})?")
_DIGIT_SPACING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")


def is_missing(entry: str) -> bool:
    return bool(re.fullmatch(MISSING, entry))


def distinct_texts(column: pd.Series) -> tuple[Indices, list[str]]:
    """Each row's index into the distinct entries, and those as text. Missing entries become ''."""
    codes, entries = pd.factorize(column, use_na_sentinel=False)
    texts = (str(entry).strip().strip("'\"") for entry in entries.tolist())
    return codes, ["" if is_missing(text) else text for text in texts]


def labels(column: pd.Series) -> tuple[Indices, list[str]]:
    """Each row's index into the distinct labels, and those. 7, 7.0 and ' 7' are one label."""
    codes, texts = distinct_texts(column)
    plain = pd.Series([re.sub(r"^0*(\d+)([.,]0*)?$", r"\1", names.normal(t)) for t in texts])
    merged, distinct = pd.factorize(plain)
    return merged[codes], list(distinct)


def is_blank(column: pd.Series, *, or_zero: bool) -> Marks:
    if pd.api.types.is_numeric_dtype(column):
        return (column.isna() | (column.eq(0) & or_zero)).to_numpy()
    codes, texts = labels(column)
    return np.isin(texts, ("", "0") if or_zero else ("",))[codes]


def first_with_digit(column: pd.Series) -> str:
    """The first entry that holds a digit, or ''."""
    texts = (str(entry).strip().strip("'") for entry in column)
    return next((text for text in texts if re.search(r"\d", text) and not is_missing(text)), "")


def is_time_of_day(column: pd.Series) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(first_with_digit(column)))


def is_complex(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return bool(pd.api.types.is_complex_dtype(column))
    return any(re.fullmatch(COMPLEX, text) for text in distinct_texts(column.head(100))[1])


def holds_numbers(column: pd.Series) -> bool:
    """Whether any entry is a number, or all are missing."""
    if pd.api.types.is_numeric_dtype(column):
        return not pd.api.types.is_bool_dtype(column)
    texts = [text for text in distinct_texts(column)[1] if text]
    return not texts or any(re.match(r"\(?[-+\u2212]?[.,]?\d", text) for text in texts)


def numbers(column: pd.Series, suffix: str = "") -> Floats:
    """The entries as floats, which may end in the unit `suffix`.

    An entry without a digit is NaN, and a complex coefficient h is its power, abs(h)^2.
    """
    if is_complex(column):
        return np.abs(_complex_numbers(column)) ** 2
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64)
    with suppress(ValueError):  # Decimal commas alone need none of the slow cleaning below.
        codes, entries = pd.factorize(column, use_na_sentinel=False)
        texts = list(map(str, entries.tolist()))
        if not _thousands_separator(texts, column.name):
            return np.array([float(text.replace(",", ".")) for text in texts])[codes]
    codes, texts = distinct_texts(column)
    texts = [
        _DIGIT_SPACING.sub("", text.lower().removesuffix(suffix.lower()).replace("\u2212", "-"))
        for text in texts
    ]
    grouping = _thousands_separator(texts, column.name)
    values = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        try:
            values[index] = float(text.replace(grouping, "").replace(",", ".") or "nan")
        except ValueError:
            if re.search(r"\d", text):
                raise _not_a_number(column, text) from None
    return values[codes]


def _complex_numbers(column: pd.Series) -> NDArray[np.complex128]:
    if pd.api.types.is_complex_dtype(column):
        return column.to_numpy(np.complex128)
    codes, texts = distinct_texts(column)
    values = np.empty(len(texts), np.complex128)
    for index, text in enumerate(texts):
        spelt = re.sub(r"i\b", "j", text.replace(" ", "").replace("+-", "-"))  # MATLAB; NumPy 1.
        try:
            values[index] = complex(spelt or "nan")
        except ValueError:
            raise _not_a_number(column, text) from None
    return values[codes]


def _not_a_number(column: pd.Series, text: str) -> InputError:
    return InputError(
        f"column {column.name!r} holds {text[:40]!r}, which is not a number; "
        "correct or empty that entry"
    )


def _thousands_separator(texts: list[str], name: str) -> str:
    for mark, other in (",.", ".,"):
        marked = [text for text in texts if mark in text]
        grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?\s*")
        if not marked or not all(map(grouped.fullmatch, marked)):
            continue
        if any(other in text or text.count(mark) > 1 for text in marked):
            return mark
        if any(other in text or re.fullmatch(r"\d{3}", text) for text in texts):
            raise InputError(
                f"in column {name!r}, the {mark!r} of {marked[0]!r} may mark decimals or "
                "thousands; save the file without thousands separators"
            )
    return ""
