"""Group labels, one per column of X."""

from collections.abc import Sequence

import numpy as np

from tightgap.files.arrays import as_strings, as_vector, decoded, is_whole, require_numeric
from tightgap.files.cells import is_fault, is_number, to_number
from tightgap.files.names import fold
from tightgap.files.npz import read_npy
from tightgap.files.rows import DELIMITERS, Row, all_rows, empty_rows, filled_width
from tightgap.files.source import PathLike, Source
from tightgap.files.text import lines_of, readings

_TITLE_ROWS = 4
_HEADERS = {"group", "groups", "label", "labels"}


def load_groups(
    path: PathLike, *, max_bytes: float | None = None, columns: Sequence[str] = ()
) -> np.ndarray:
    """Read numbers or names from a .npy file, or a text file of one row or one column.

    `columns` are the names of the columns of X. If the file's row names include any of them, the
    row names must be the same list.
    """
    source = Source(path, max_bytes)
    if source.format not in ("npy", "text"):
        raise source.error("groups are read from a .npy file or a text file")
    labels = read_npy(source) if source.format == "npy" else _read_text(source, columns)
    return as_groups(source, labels)


def as_groups(source: Source, array: np.ndarray) -> np.ndarray:
    labels = decoded(as_vector(source, "groups", array))
    if labels.size == 0:
        raise source.error("there are no group labels")
    if labels.dtype.kind == "U":
        return labels
    require_numeric(source, "groups", labels)
    return labels.astype(np.int64) if is_whole(labels) else labels


def _rows(source: Source, lines: list[str]) -> list[Row]:
    lines = ["" if line.startswith(("# ", "sep=")) else line for line in lines]
    filled = [line.strip() for line in lines if line.strip()]
    if not filled:
        return []
    last = filled[-1]
    # In a column, a space is part of a name, unless it follows a row name that R quoted.
    spaced = len(filled) == 1 or (last.startswith('"') and '" ' in last)
    delimiters = DELIMITERS if spaced else DELIMITERS[:-1]
    return all_rows(source, lines, next((d for d in delimiters if d in last), ","))


def _cells(source: Source, columns: Sequence[str]) -> list[tuple[int, int, str]]:
    """Return the row, column and text of each label."""
    lines = lines_of(next(readings(source)).rstrip(b"\r\n"))
    rows = _rows(source, lines)
    if not rows:
        return []
    widths = [filled_width(row.cells) for row in rows]
    # One row, perhaps under a title. Two cells under one may instead be a fault in a column.
    if len(rows) == 1 or (len(rows) <= _TITLE_ROWS and max(widths[:-1]) == 1 and widths[-1] > 2):
        number, cells = rows[-1]
        return [(number, j + 1, cell) for j, cell in enumerate(cells[: widths[-1]])]
    # R and pandas put row names under an empty name, or leave the header one field short.
    first = rows[0].cells
    short = len(first) == 1 and not is_number(first[0]) and set(widths[1:]) == {2}
    column = 2 if short or not first[0] else 1
    start = 1 if column == 2 else _header_length([row.cells[0] for row in rows])
    for row, width in zip(rows[start:], widths[start:], strict=True):
        if width > column:
            raise source.error("group labels must be one row or one column", row.number, width)
    if column == 2 and not set(columns).isdisjoint(row.cells[0] for row in rows[1:]):
        for (number, cells), name in zip(rows[1:], columns, strict=False):
            if fold(cells[0]) != fold(name):
                message = f"this row is {cells[0]!r}, where X has the column {name!r}"
                raise source.error(f"{message}. List the columns in the order of X", number)
    # A header that passes for a label would make up for one missing label, and shift the others.
    empty, labels = empty_rows(lines, ",", rows[0].number), [row.cells[0] for row in rows]
    may_be_header = first[0] == "0" or not is_number(first[0])
    if not start and len(empty) == 1 and may_be_header and labels.count(first[0]) == 1:
        raise source.error("the group label is missing. Fill it in, or delete the row", empty[0])
    return [(number, column, "".join(cells[column - 1 :])) for number, cells in rows[start:]]


def _header_length(labels: list[str]) -> int:
    """Count the rows down to a column's header, or return 0 if it has none."""
    for i, label in enumerate(labels[:-1][:_TITLE_ROWS]):
        if is_number(label) or _is_fault(label):
            break
        if fold(label) in _HEADERS and labels.count(label) == 1:
            return i + 1
    first, *rest = labels
    return int(not is_number(first) and not _is_fault(first) and all(map(is_number, rest)))


def _is_fault(label: str) -> bool:
    # "none" is a likely name for a group.
    return is_fault(label) and label.casefold() != "none"


def _read_text(source: Source, columns: Sequence[str]) -> np.ndarray:
    cells = _cells(source, columns)
    for row, column, label in cells:
        if _is_fault(label):
            raise source.error(f"the group label is missing ({label!r})", row, column)
    labels = [label for _, _, label in cells]
    numbers = [to_number(label, ".") for label in labels]
    if None not in numbers:
        values = np.array(numbers)
        # Labels such as 1.1 and 1.10 stay names: as numbers they would merge two groups.
        if is_whole(values) or len(set(numbers)) == len(set(labels)):
            return values
    return as_strings(source, "the group labels", labels)
