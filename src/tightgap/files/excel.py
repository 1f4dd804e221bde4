"""Excel workbooks. openpyxl reads a sheet, which then goes the way of delimited text."""

import contextlib
import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from tightgap.files.cells import is_number
from tightgap.files.compression import check_zip
from tightgap.files.header import SEARCHED_LINES
from tightgap.files.names import fold
from tightgap.files.rows import filled_width, require_cells
from tightgap.files.source import Source

_MOST_ROWS = 2**20  # of any sheet
# Every cell is stored with its own address, so a real workbook shrinks by far less than this.
_HIGHEST_RATIO = 200
_SMALL_WORKBOOK = 2**24  # unpacked bytes


def read_sheet(source: Source, targets: Sequence[str]) -> bytes:
    """Return the sheet with the data as tab-separated text, a line for each of its rows."""
    openpyxl = source.reader("openpyxl", "Excel workbooks")
    with source.reading("the workbook"), source.path.open("rb") as file, warnings.catch_warnings():
        # openpyxl warns of the styles and extensions that it would lose on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        _check_size(source)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with contextlib.closing(book):
            rows = list(_rows(source, _choose_sheet(source, book.worksheets, targets)))
    text, width = io.StringIO(), max(map(len, rows))
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row and row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(errors="replace")


def _check_size(source: Source) -> None:
    """Refuse a workbook by its unpacked size, since openpyxl parses only megabytes a second."""
    with zipfile.ZipFile(source.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    source.require(size, "the unpacked workbook")
    if size > max(_SMALL_WORKBOOK, _HIGHEST_RATIO * source.path.stat().st_size):
        raise source.error(
            f"the workbook unpacks to {size} bytes, over {_HIGHEST_RATIO} times its size, which "
            "no sheet of data does. Save the table as CSV"
        )
    check_zip(source, deflated_too=True)


def _choose_sheet(source: Source, sheets: list[Any], targets: Sequence[str]) -> Any:
    """Return the first sheet that names the targets, or else the first that is not empty."""
    filled, matching = [], []
    for sheet in sheets:
        top = itertools.islice(_rows(source, sheet), SEARCHED_LINES)
        if cells := {fold(cell) for row in top for cell in row}:
            filled.append(sheet)
            if cells >= set(map(fold, targets)):
                matching.append(sheet)
    if not filled:
        raise source.error("the workbook is empty")
    chosen, *others = matching or filled
    if others:
        source.warn(
            f"only sheet {chosen.title!r} is read, and not {others[0].title!r}. "
            "To read another sheet, move it to the front"
        )
    if len(filled) > 1:
        source.part = f"sheet {chosen.title!r}"
    return chosen


def _rows(source: Source, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # which some programs state wrongly
    width = size = n_filled = n_empty = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MOST_ROWS:
            raise ValueError(f"a sheet has at most {_MOST_ROWS} rows")
        cells = [_as_text(value) for value in values] if values.count(None) < len(values) else []
        cells = cells[: filled_width(cells)]
        if not cells:
            n_empty += 1
            continue
        n_filled += 1
        # A text is stored once, however many cells show it.
        width, size = max(width, len(cells)), size + sum(map(len, cells))
        require_cells(source, n_filled * width)
        source.require(size, "the text of the sheet")
        yield from ([] for _ in range(n_empty))
        yield cells
        n_empty = 0
    if n_empty:
        yield []  # One row stands for all the empty ones at the end, however far they go.


def _as_text(value: object) -> str:
    """Spell a cell so that a number reads back exactly."""
    text = "" if value is None else " ".join(str(value).split())
    # Whether the text "1,234" has a decimal comma cannot be told, so mark it as Excel marks text.
    return f"'{text}" if "," in text and is_number(text) else text
