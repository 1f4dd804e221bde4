"""Cells to numbers: decimal marks, thousands separators, booleans and missing values."""

import contextlib
import re
from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from tightgap.files.source import Source


class Numbers(Protocol):
    """An array of NumPy or pyarrow."""

    def __array__(self) -> np.ndarray: ...

    def __getitem__(self, rows: slice, /) -> Self: ...


Column = Numbers | list[str]  # numbers if a library has parsed them, else the cells' text

_BOOLEANS = {"true": 1.0, "false": 0.0}
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", ".", "-"}
_FAULT = re.compile(r"[+-]?(inf(inity)?|nan)|#[A-Z/0]+[!?]", re.IGNORECASE)
_OTHER_MARK = {".": ",", ",": "."}
_TYPOGRAPHY = str.maketrans("−–\u00a0\u202f\u2009’", "--   '")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:\d+|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}


def to_number(cell: str, decimal: str) -> float | None:
    """Return the value of `cell` under a decimal mark, or None if it is not a number."""
    match = _NUMBER[decimal].fullmatch(cell.translate(_TYPOGRAPHY))
    if match is None:
        return None
    digits = match[0].replace(match[1], "") if match[1] else match[0]
    return float(digits.replace(",", "."))


def is_number(cell: str) -> bool:
    return any(to_number(cell, mark) is not None for mark in _NUMBER)


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_fault(cell: str) -> bool:
    """Say if a cell is missing, infinite or a spreadsheet's error, and so is no name."""
    return is_missing(cell) or bool(_FAULT.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or cell.casefold() in _BOOLEANS


def as_text(column: Column) -> list[str]:
    if isinstance(column, list):
        return column
    return [str(value).removesuffix(".0") for value in np.asarray(column).tolist()]


def only_mark(cell: str) -> str | None:
    """Return the decimal mark of a cell that can be read in one way only."""
    if "." not in cell and "," not in cell:
        return None
    marks = [mark for mark in _NUMBER if to_number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def settle_decimal(
    source: Source, columns: dict[str, Column], rows: Sequence[int], delimiter: str
) -> tuple[str, str]:
    """Return the decimal mark of labelled columns and, for messages, the cell that shows it."""
    texts = {label: column for label, column in columns.items() if isinstance(column, list)}
    unclear: dict[tuple[str, str], tuple[int, str]] = {}  # the first such cell, by mark and column
    for row, *cells in zip(rows, *texts.values(), strict=True):
        for label, cell in zip(texts, cells, strict=True):
            if "." in cell or "," in cell:
                if mark := only_mark(cell):
                    return mark, f", as in {cell!r} at row {row}, column {label}"
                if is_number(cell):
                    unclear.setdefault(("," if "," in cell else ".", label), (row, cell))
    for (mark, label), (row, cell) in unclear.items():
        # Grouped thousands would leave the smaller numbers of the column without a point.
        usual = delimiter == "," or (delimiter != ";" and all("." in c for c in texts[label]))
        if mark == "," or not usual:
            message = (
                f"{cell!r} is ambiguous: it is {to_number(cell, '.')} with decimal='.' and "
                f"{to_number(cell, ',')} with decimal=',', and no other cell settles it"
            )
            raise source.error(message, row, label)
    return ".", ""


def to_floats(column: Column, decimal: str) -> np.ndarray:
    """Convert a column of numbers, or of TRUE and FALSE. Any other cell becomes NaN."""
    if not isinstance(column, list):
        return np.asarray(column)
    joined = "\0".join(column)
    if "_" not in joined and _OTHER_MARK[decimal] not in joined:
        with contextlib.suppress(ValueError):
            return np.array(joined.replace(",", ".").split("\0"), float).reshape(len(column))
    if column[0].casefold() in _BOOLEANS:
        return np.array([_BOOLEANS.get(cell.casefold()) for cell in column], float)
    return np.array([to_number(cell, decimal) for cell in column], float)


def explain(cell: str, decimal: str, witness: str) -> str:
    """Say why `to_floats` could not convert a cell."""
    if is_missing(cell):
        return f"the value is missing ({cell!r})" if cell else "the value is missing"
    if only_mark(cell) == _OTHER_MARK[decimal]:
        return f"{cell!r} is not a number when the decimal mark is {decimal!r}{witness}"
    if is_value(cell) and np.isfinite(to_number(cell, decimal) or 0):
        return f"{cell!r} is in a column that mixes numbers with TRUE and FALSE"
    return f"{cell[:60]!r} is not a finite number"
