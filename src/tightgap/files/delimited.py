"""Delimited text to a table. pyarrow parses regular rows, and the csv module all others."""

import re
from collections.abc import Iterable

import numpy as np

from tightgap.files.cells import Column, is_number, only_mark
from tightgap.files.header import Layout, find_layout
from tightgap.files.options import Options
from tightgap.files.row_names import is_unnamed
from tightgap.files.rows import Row, all_rows, empty_rows, filled_width, require_cells
from tightgap.files.source import Source
from tightgap.files.table import Table, label
from tightgap.files.text import lines_of

# pyarrow pays for each column of each block, so a block should hold many rows of a wide table.
_ROWS_PER_BLOCK = 256
_BLOCK_BYTES = 2**22, 2**30
# Signs of a comment, or of a cell that pyarrow and the csv module would split differently.
_UNUSUAL = re.compile(r'[#"\t\r\n]')
_TABS = re.compile(rb"\t+")


def read_delimited(source: Source, readings: Iterable[bytes], options: Options) -> Table:
    layout = find_layout(source, map(_without_padding, readings), options)
    return _read_regular(source, layout, options.decimal) or _read_irregular(source, layout)


def _without_padding(text: bytes) -> bytes:
    """Merge runs of tabs if they only line columns up: rows differ in length until they are merged."""
    if b"\t" not in text or b"\t\t" not in text:  # One byte is much quicker to search for.
        return text
    lines = [line for line in text.splitlines() if b"\t" in line.strip()]
    if len({len(_TABS.findall(line.rstrip())) for line in lines}) != 1:
        return text
    # R's header is one field short, so a shorter first line proves nothing.
    rows = lines if b"\t\t" in lines[0] else lines[1:]
    shortest = min((line.count(b"\t") for line in rows), default=0)
    is_ragged = any(line.rstrip().count(b"\t") > shortest for line in rows)
    return _TABS.sub(b"\t", text) if is_ragged else text


def _outline(source: Source, layout: Layout, lines: list[str], rows: list[Row]) -> Table:
    """Return the table of these rows, once they are seen to fit under the header."""
    header, widths = layout.header, [filled_width(row.cells) for row in rows]
    names = header.cells[: filled_width(header.cells)] if header else []
    longer = sum(width == len(names) + 1 for width in widths)
    short = header is not None and 2 * longer > len(rows) and len(rows[0].cells) > len(header.cells)
    names = [""] * short + names
    count = len(names) or max(widths)
    for row, width in zip(rows, widths, strict=True):
        if "\n" in row.cells[0] and layout.delimiter in row.cells[0]:
            raise source.error("a quote is left open", row.number, 1)
        if width > count:
            message = f"{row.cells[width - 1]!r} lies past the last column that has a name"
            raise source.error(message, row.number, width)
        # Without this, a row that lost a cell would be reported by whatever moved into the gap.
        if len(row.cells) < count:
            message = f"a value is missing: the row has {len(row.cells)} of {count} fields"
            raise source.error(message, row.number, label(names, len(row.cells)))
    columns: list[Column] = [[row.cells[j] for row in rows] for j in range(count)]
    # Quotes mark row names only where the numbers have none, and no comma calls for them.
    line = lines[rows[0].number - 1].strip()
    quoted = line.startswith('"') and not line.endswith('"') and "," not in rows[0].cells[0]
    numbers, header_row = [row.number for row in rows], header.number if header else None
    empty = empty_rows(lines, layout.delimiter, header_row or 0)
    for number in empty:
        if count == 1 and '"' in lines[number - 1]:  # pandas' way to write NaN in a single column
            raise source.error("the value is missing. Fill it in, or remove its row", number, 1)
    table = Table(names, columns, numbers, header_row, layout.delimiter, None, short, quoted)
    has_cells = any(lines[number - 1].strip("\r\n") for number in empty)
    return table._replace(empty_rows=empty, has_empty_cells=has_cells)


def _read_irregular(source: Source, layout: Layout) -> Table:
    lines = lines_of(layout.text)
    rows = layout.data(all_rows(source, lines, layout.delimiter))
    if not rows:
        raise source.error("there are no rows of data", layout.header and layout.header.number)
    return _outline(source, layout, lines, rows)


def _read_regular(source: Source, layout: Layout, decimal: str | None) -> Table | None:
    """Read rows that are all like the first, one to a line, or else return None.

    pyarrow rounds correctly, as Python does and pandas by default does not. It cannot tell the
    line of a fault, so a table with one, too, is left to `_read_irregular`.
    """
    import pyarrow as pa
    from pyarrow import csv

    sample = layout.data(layout.first_rows)
    if not sample:
        return None
    text, (start, cells) = layout.text, sample[0]
    lines = lines_of(text, start)
    offset = sum(len(line.encode()) for line in lines[:-1])
    table = _outline(source, layout, lines, sample[:1])
    count = len(table.columns)
    # The first column and those without a name stay text: their spelling tells row names.
    later = [j for j in range(count) if cells[j]][1:]
    numeric = [j for j in later if is_number(cells[j]) and not is_unnamed(table.name(j))]
    decimal = decimal or _evident_mark(layout, sample, numeric, offset)
    if not numeric or decimal is None:
        return None

    end = len(text)
    while text[end - 1] in b"\r\n":
        end -= 1
    body = np.frombuffer(text, np.uint8)[offset:end]
    n_rows = _count_lines(body, line_end="\r" if lines[-1].endswith("\r") else "\n")
    require_cells(source, n_rows * len(cells))
    types = {str(j): pa.string() for j in range(len(cells))}
    types |= {str(j): pa.float64() for j in numeric}
    block_size = int(np.clip(_ROWS_PER_BLOCK * len(lines[-1]), *_BLOCK_BYTES))
    # pyarrow's threads may release the buffer after the call has returned. Releasing Python's memory needs
    # the GIL, and asking for the GIL while Python exits aborts the process. So pyarrow gets a copy.
    own = pa.allocate_buffer(body.size)
    np.frombuffer(own, np.uint8)[:] = body
    try:
        parsed = csv.read_csv(
            pa.BufferReader(own),
            csv.ReadOptions(column_names=list(types), block_size=block_size),
            csv.ParseOptions(delimiter=layout.delimiter),
            csv.ConvertOptions(column_types=types, null_values=[], decimal_point=decimal),
        )
    except pa.ArrowInvalid:
        return None
    texts = {j: parsed[j].to_pylist() for j in range(len(cells)) if parsed[j].type == pa.string()}
    if parsed.num_rows != n_rows or any(_UNUSUAL.search("".join(t)) for t in texts.values()):
        return None
    columns = [
        list(map(str.strip, texts[j])) if j in texts else c for j, c in enumerate(parsed.columns)
    ]
    if any(map(any, columns[count:])):
        return None
    rows = range(start, start + n_rows)
    empty = [*table.empty_rows, rows.stop] if len(text[end:].splitlines()) > 1 else table.empty_rows
    return table._replace(columns=columns[:count], rows=rows, decimal=decimal, empty_rows=empty)


def _evident_mark(layout: Layout, sample: list[Row], numeric: list[int], offset: int) -> str | None:
    """Return the decimal mark, unless every cell must be seen to settle it."""
    marks = (only_mark(row.cells[j]) for row in sample for j in numeric if j < len(row.cells))
    if mark := next(filter(None, marks), None):
        return mark if {only_mark(row.cells[0]) for row in sample} <= {mark, None} else None
    doubts = [b'"'] if layout.delimiter == "," else [b".", b","]
    return None if any(layout.text.find(sign, offset) >= 0 for sign in doubts) else "."


def _count_lines(body: np.ndarray, line_end: str) -> int:
    """Count a block at a time, which is several times faster than bytes.count."""
    size = 2**18
    blocks = (body[start : start + size] for start in range(0, len(body), size))
    return 1 + sum(int(np.count_nonzero(block == ord(line_end))) for block in blocks)
