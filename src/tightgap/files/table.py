"""Delimited text with a header: CSV, TSV and their regional forms."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from tightgap.files.cells import is_missing, is_number, to_matrix
from tightgap.files.header import Layout, find_layout
from tightgap.files.names import describe_choices, find
from tightgap.files.row_names import holds_row_names, is_unnamed, refuse_summary
from tightgap.files.rows import Row, all_rows, filled_width
from tightgap.files.source import Source


def _data_rows(source: Source, layout: Layout) -> list[Row]:
    rows = [
        row
        for row in all_rows(source, layout.lines, layout.delimiter)
        if row.number > layout.header.number and not _is_comment(row, layout.delimiter)
    ]
    if not rows:
        raise source.error("there are no rows under the header", layout.header.number)
    for row in rows:
        if "\n" in row.cells[0] and layout.delimiter in row.cells[0]:
            raise source.error("a quote is left open", row.number, 1)
    return rows


def _is_comment(row: Row, delimiter: str) -> bool:
    """Say if a row starts with "# ". Without the space it may be a spreadsheet's #DIV/0!."""
    first, *rest = row.cells
    if delimiter == " ":
        return first == "#"
    return first.startswith("# ") and not any(map(is_number, rest))


def _align(source: Source, header: Row, rows: list[Row]) -> tuple[list[str], bool]:
    """Give all rows one length. Return a name for each column, and whether one was added."""
    names = header.cells[: filled_width(header.cells)]
    widths = [filled_width(row.cells) for row in rows]
    longer = sum(width == len(names) + 1 for width in widths)
    short_header = 2 * longer > len(rows) and len(rows[0].cells) > len(header.cells)
    if short_header:
        names = ["", *names]
    for row, width in zip(rows, widths, strict=True):
        if width > len(names):
            message = f"{row.cells[width - 1]!r} lies past the last column that has a name"
            raise source.error(message, row.number, width)
        # Without this, a row that lost a cell would be reported by whatever moved into the gap.
        if len(row.cells) < len(names):
            message = f"a value is missing: the row has {len(row.cells)} of {len(names)} fields"
            raise source.error(message, row.number, _label(names, len(row.cells)))
    return names, short_header


def _label(names: Sequence[str], column: int) -> str:
    return f"{column + 1} ({names[column]!r})" if names[column] else str(column + 1)


def _target_columns(
    source: Source, targets: Sequence[str], names: list[str], row: int
) -> list[int]:
    columns: list[int] = []
    for target in targets:
        column = find(source, target, names, row)
        if column is None:
            choices = describe_choices(target, names)
            raise source.error(f"no column is named {target!r}; found {choices}", row)
        if column in columns:
            raise source.error(f"target names {names[column]!r} twice", row)
        columns.append(column)
    return columns


def read_table(
    source: Source,
    readings: Iterable[list[str]],
    targets: Sequence[str],
    decimal: str | None,
    row_names: bool | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the features in the file's order, and the targets in the order asked for."""
    layout = find_layout(source, readings, targets)
    header, rows = layout.header, _data_rows(source, layout)
    names, short_header = _align(source, header, rows)
    responses = _target_columns(source, targets, names, header.number)
    columns = [j for j, name in enumerate(names) if name or any(row.cells[j] for row in rows)]

    first = columns[0]
    # Quotes mark row names only where the numbers have none, and no comma calls for them.
    line = layout.lines[rows[0].number - 1].strip()
    quoted = line.startswith('"') and not line.endswith('"') and "," not in rows[0].cells[first]
    if row_names is None and first not in responses:
        name = None if short_header else names[first]
        row_names = holds_row_names(source, name, rows, first, quoted)
    elif row_names and first in responses:
        raise source.error("row_names=True would drop the target", header.number, first + 1)
    elif short_header and not row_names:
        message = "the header is one field short, which row_names=False does not allow"
        raise source.error(message, header.number)
    if row_names:
        refuse_summary(source, rows[-1], first)
        # Each further level of an index, and each further round trip, adds an unnamed column.
        levels = itertools.takewhile(lambda j: is_unnamed(names[j]), columns[1:])
        dropped = itertools.takewhile(
            lambda j: holds_row_names(source, names[j], rows, j, False), levels
        )
        columns = columns[1 + len(list(dropped)) :]
    for j in columns[1:]:
        if not names[j]:
            raise source.error("this column has values but no name", header.number, j + 1)

    features = [i for i, j in enumerate(columns) if j not in responses]
    if not features:
        raise source.error("there is no column besides the target", header.number)
    rows = [Row(row.number, [row.cells[j] for j in columns]) for row in rows]
    labels = [_label(names, j) for j in columns]
    if not row_names:
        _refuse_text_column(source, rows, labels[0], first in responses)
    matrix = to_matrix(source, rows, labels, layout.delimiter, decimal)
    return matrix[:, features], matrix[:, [columns.index(j) for j in responses]]


def _refuse_text_column(source: Source, rows: list[Row], label: str, is_target: bool) -> None:
    number, cells = rows[0]
    if not (is_target or is_missing(cells[0]) or any(is_number(row.cells[0]) for row in rows)):
        advice = "If this column names the rows, pass row_names=True"
        raise source.error(f"{cells[0][:60]!r} is not a number. {advice}", number, label)
