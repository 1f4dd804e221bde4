"""Lines to rows of cells."""

import csv
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tightgap.files.cells import is_number
from tightgap.files.source import Source

DELIMITERS = ("\t", ";", "|", ",", " ")
BYTES_PER_CELL = 64  # a short Python string and its place in a list


class Row(NamedTuple):
    number: int  # the line it starts on, from 1
    cells: list[str]


def split_rows(source: Source, lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not blank, with their cells trimmed."""
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    ended = (line.rstrip("\r\n") + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"a quote may be left open ({error})", number) from None


def all_rows(source: Source, lines: Sequence[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        n_cells = sum(len(line.split()) for line in lines)
    else:
        n_cells = sum(line.count(delimiter) + 1 for line in lines)
    require_cells(source, n_cells)
    return list(split_rows(source, lines, delimiter))


def empty_rows(lines: Sequence[str], delimiter: str, start: int = 0) -> list[int]:
    """Return the numbers, from 1, of the lines after line `start` whose cells are all empty."""
    signs = f'{delimiter}" \t\r\n\u00a0'
    return [n for n, line in enumerate(lines[start:], start + 1) if not line.strip(signs)]


def require_cells(source: Source, n_cells: int) -> None:
    source.require(BYTES_PER_CELL * n_cells, f"a table of {n_cells} cells")


def is_comment(row: Row, delimiter: str) -> bool:
    """Say if a row starts with "# ". Without the space it may be a spreadsheet's #DIV/0!."""
    if delimiter == " ":
        return row.cells[0] == "#"
    return row.cells[0].startswith("# ") and not any(map(is_number, row.cells[1:]))


def filled_width(cells: Sequence[str]) -> int:
    """Count the cells up to the last one that is not empty."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width
