"""Finding a table's code page, delimiter and header: those under which the target has a column."""

import contextlib
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tightgap.files.cells import is_number
from tightgap.files.names import describe_choices, fold
from tightgap.files.rows import DELIMITERS, Row, filled_width, split_rows
from tightgap.files.source import FileError, Source

_SEARCHED_LINES = 200


class Layout(NamedTuple):
    lines: list[str]
    delimiter: str
    header: Row


def _first_rows(source: Source, lines: list[str], delimiter: str) -> list[Row]:
    rows = []
    # A wrong delimiter can make a cell too long for the csv module.
    with contextlib.suppress(FileError):
        for number, cells in split_rows(source, lines[:_SEARCHED_LINES], delimiter):
            # numpy.savetxt writes the header as a comment.
            if cells[0] == "#" and delimiter == " ":
                cells = cells[1:]
            elif cells[0].startswith("# "):
                cells[0] = cells[0][2:].strip()
            if sum(map(bool, cells)) > 1 or (len(cells) > 1 and not cells[0]):
                rows.append(Row(number, cells))
    return rows


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells[1:20] if cell]
    return bool(cells) and all(map(is_number, cells))


def _spans(row: Row, header: Row) -> bool:
    return filled_width(row.cells) >= filled_width(header.cells)


def _find_header(source: Source, rows: list[Row], target: str) -> Row | None:
    key = fold(target)

    def names_target(row: Row) -> bool:
        return any(fold(cell) == key for cell in row.cells)

    start = next((i for i, row in enumerate(rows) if names_target(row)), None)
    if start is None:
        return None
    # A title may mention the target too: take the last mention before the data.
    for i, row in enumerate(rows[start + 1 :], start + 1):
        if names_target(row):
            start = i
        elif _spans(row, rows[start]) and any(map(is_number, row.cells)):
            break
    header = rows[start]
    for row in rows[:start]:
        # A title such as "Year,2024" holds one number.
        if _spans(row, header) and _is_data(row) and sum(map(is_number, row.cells)) > 1:
            message = f"these numbers lie above the header, which is row {header.number}"
            raise source.error(message, row.number)
    return header


def _not_found(source: Source, lines: list[str], target: str) -> FileError:
    names: Sequence[str] = [next(line for line in lines if line.strip())]
    number = None
    for delimiter in DELIMITERS:
        rows = _first_rows(source, lines, delimiter)
        titles = list(itertools.takewhile(lambda row: not _is_data(row), rows))
        if rows and (len(titles) < len(rows) or delimiter == ","):
            number, names = titles[-1] if 0 < len(titles) < len(rows) else rows[0]
            break
    if fold(target) in map(fold, names):
        return source.error(f"there is no column besides {target!r}")
    advice = "Name the target's column with target="
    if all(map(is_number, names)):
        advice = "A table needs a header that names its columns"
    elif not target.isascii():
        advice += ", or the file's code page with encoding="
    choices = describe_choices(target, names)
    return source.error(f"no column is named {target!r}; found {choices}. {advice}", number)


def find_layout(source: Source, readings: Iterable[list[str]], targets: Sequence[str]) -> Layout:
    # A name outside ASCII is the one that tells code pages apart.
    target = min(targets, key=str.isascii)
    first = None
    for lines in readings:
        first = first or lines
        unsupported = None
        for delimiter in DELIMITERS:
            rows = _first_rows(source, lines, delimiter)
            header = _find_header(source, rows, target)
            if header is None:
                continue
            below = [row for row in rows if row.number > header.number]
            if any(is_number(cell) for row in below for cell in row.cells):
                return Layout(lines, delimiter, header)
            if delimiter != " ":  # which splits any title into words
                unsupported = Layout(lines, delimiter, header)
        if unsupported is not None:
            return unsupported
        if target.isascii():
            break
    assert first is not None
    raise _not_found(source, first, target)
