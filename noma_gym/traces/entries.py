"""A column's entries as numbers or as labels."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noma_gym.support import InputError
from noma_gym.traces import names
from noma_gym.traces.separators import thousands_separator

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
    if pd.api.types.is_complex_dtype(column):
        return np.abs(column.to_numpy(np.complex128)) ** 2
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64)
    if is_complex(column):
        codes, texts = distinct_texts(column)
        # MATLAB writes i for j, and NumPy 1 writes +- for -.
        spelt = [re.sub(r"i\b", "j", text.replace(" ", "").replace("+-", "-")) for text in texts]
        return np.abs(_parsed(complex, texts, spelt, column.name))[codes] ** 2
    with suppress(ValueError):  # Decimal commas alone need none of the slow cleaning below.
        codes, entries = pd.factorize(column, use_na_sentinel=False)
        texts = list(map(str, entries.tolist()))
        if not thousands_separator(texts, column.name):
            return np.array([float(text.replace(",", ".")) for text in texts])[codes]
    codes, texts = distinct_texts(column)
    texts = [
        _DIGIT_SPACING.sub("", text.lower().removesuffix(suffix.lower()).replace("\u2212", "-"))
        for text in texts
    ]
    grouping = thousands_separator(texts, column.name)
    spelt = [text.replace(grouping, "").replace(",", ".") for text in texts]
    return _parsed(float, texts, spelt, column.name)[codes]


def _parsed(kind: type, texts: list[str], spelt: list[str], name: str) -> np.ndarray:
    """`spelt` holds the `texts` as Python writes numbers."""
    values: np.ndarray = np.full(len(texts), np.nan, kind)
    for index, text in enumerate(texts):
        try:
            values[index] = kind(spelt[index] or "nan")
        except ValueError:
            if kind is complex or re.search(r"\d", text):
                raise InputError(
                    f"column {name!r} holds {text[:40]!r}, which is not a number; "
                    "correct or empty that entry"
                ) from None
    return values
