"""Cells to numbers: decimal marks, thousands separators and missing values."""

import contextlib
import math
import re
from collections.abc import Sequence

import numpy as np

from tightgap.files.rows import Row
from tightgap.files.source import FileError, Source

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", ".", "-"}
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


def _settle_decimal(
    source: Source, rows: Sequence[Row], labels: Sequence[str], delimiter: str
) -> tuple[str, str]:
    """Return the file's decimal mark and, for messages, the cell that shows it."""
    unclear: dict[tuple[str, int], Row] = {}  # the first such row, by mark and column
    for row in rows:
        joined = "".join(row.cells)
        if "." not in joined and "," not in joined:
            continue
        for j, cell in enumerate(row.cells):
            if "." not in cell and "," not in cell:
                continue
            marks = [mark for mark in _NUMBER if to_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0], f", as in {cell!r} at row {row.number}, column {labels[j]}"
            if marks:
                unclear.setdefault(("," if "," in cell else ".", j), row)
    for (mark, j), row in unclear.items():
        # Grouped thousands would leave the smaller numbers of the column without a point.
        usual = delimiter == "," or (delimiter != ";" and all("." in r.cells[j] for r in rows))
        if mark == "," or not usual:
            cell = row.cells[j]
            raise source.error(
                f"{cell!r} is ambiguous: it is {to_number(cell, '.')} with decimal='.' and "
                f"{to_number(cell, ',')} with decimal=',', and no other cell settles it",
                row.number,
                labels[j],
            )
    return ".", ""


def _plain_row(cells: list[str], decimal: str) -> np.ndarray | None:
    """Convert a row at once if it holds only finite numbers without separators."""
    joined = "\0".join(cells)
    if "_" not in joined and _OTHER_MARK[decimal] not in joined:
        with contextlib.suppress(ValueError):
            values = np.array(joined.replace(",", ".").split("\0"), dtype=np.float64)
            if np.isfinite(values).all():
                return values
    return None


def _cell_error(source: Source, cell: str, row: int, label: str, convention: str) -> FileError:
    if is_missing(cell):
        message = f"the value is missing ({cell!r})" if cell else "the value is missing"
    elif is_number(cell) and all(to_number(cell, m) not in (math.inf, -math.inf) for m in _NUMBER):
        message = f"{cell!r} is not a number when the decimal mark is {convention}"
    else:
        message = f"{cell[:60]!r} is not a finite number"
    return source.error(message, row, label)


def to_matrix(
    source: Source, rows: Sequence[Row], labels: Sequence[str], delimiter: str, decimal: str | None
) -> np.ndarray:
    """Convert rows of equal length. `labels` name their columns in messages."""
    witness = ""
    if decimal is None:
        decimal, witness = _settle_decimal(source, rows, labels, delimiter)
    matrix = np.empty((len(rows), len(labels)))
    for i, row in enumerate(rows):
        values = _plain_row(row.cells, decimal)
        if values is not None:
            matrix[i] = values
            continue
        for j, cell in enumerate(row.cells):
            value = to_number(cell, decimal)
            if value is None or not math.isfinite(value):
                raise _cell_error(source, cell, row.number, labels[j], f"{decimal!r}{witness}")
            matrix[i, j] = value
    return matrix
