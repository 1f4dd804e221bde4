"""Finding a table's code page, delimiter and header, from its first lines."""

import contextlib
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tightgap.files.cells import is_fault, is_number, is_value
from tightgap.files.names import describe_choices, fold
from tightgap.files.numeric_header import check_header
from tightgap.files.options import Options, names_among
from tightgap.files.rows import DELIMITERS, Row, filled_width, is_comment, split_rows
from tightgap.files.source import FileError, Source
from tightgap.files.text import lines_of

SEARCHED_LINES = 200


class Layout(NamedTuple):
    text: bytes
    delimiter: str
    first_rows: list[Row]
    header: Row | None = None

    def data(self, rows: list[Row]) -> list[Row]:
        """Return those of `rows` that lie under the header, and are not comments."""
        start = self.header.number if self.header else 0
        return [row for row in rows if row.number > start and not is_comment(row, self.delimiter)]


def _split(source: Source, text: bytes, delimiter: str) -> Layout:
    rows: list[Row] = []
    # A wrong delimiter can make a cell too long for the csv module.
    with contextlib.suppress(FileError):
        rows.extend(split_rows(source, lines_of(text, SEARCHED_LINES), delimiter))
    return Layout(text, delimiter, rows)


def _uncommented(layout: Layout) -> list[Row]:
    """Return the first rows without their comment signs: numpy.savetxt gives the header one."""
    rows = []
    for number, cells in layout.first_rows:
        if cells[0] == "#" and layout.delimiter == " ":
            cells = cells[1:]
        elif cells[0].startswith("# "):
            cells = [cells[0][2:].strip(), *cells[1:]]
        rows.append(Row(number, cells))
    return rows


def _is_wide(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 1 or (len(row.cells) > 1 and not row.cells[0])


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells[1:20] if cell]
    return bool(cells) and all(map(is_number, cells))


def _spans(row: Row, header: Row) -> bool:
    return filled_width(row.cells) >= filled_width(header.cells)


def _above(row: Row, below: list[Row]) -> list[str]:
    """Return the cells of a row that lie above values."""
    pairs = (pair for other in below for pair in zip(row.cells, other.cells, strict=False))
    return [cell for cell, under in pairs if is_value(under)]


def _find_header(source: Source, rows: list[Row], target: str) -> Row | None:
    key = fold(target)

    def names_target(row: Row) -> bool:
        return any(fold(cell) == key for cell in row.cells)

    start = next((i for i, row in enumerate(rows) if names_target(row)), None)
    if start is None:
        return None
    # A title may mention the target too: take the last mention before the data. In a row with
    # values, the mention is itself data, such as the Y of Y and N, unless it heads a value.
    for i, row in enumerate(rows[start + 1 :], start + 1):
        is_data = _spans(row, rows[start]) and any(map(is_value, row.cells))
        if names_target(row) and (
            not is_data or key in map(fold, _above(row, rows[i + 1 : i + 2]))
        ):
            start = i
        elif is_data:
            break
    header = rows[start]
    for row in rows[:start]:
        # A title such as "Year,2024" holds one number.
        if _spans(row, header) and _is_data(row) and sum(map(is_number, row.cells)) > 1:
            message = f"these numbers lie above the header, which is row {header.number}"
            raise source.error(message, row.number)
    return header


def _not_found(source: Source, text: bytes, target: str) -> FileError:
    names: Sequence[str] = list(filter(None, map(str.strip, lines_of(text, SEARCHED_LINES))))[:1]
    number = None
    for delimiter in DELIMITERS:
        rows = list(filter(_is_wide, _uncommented(_split(source, text, delimiter))))
        titles = list(itertools.takewhile(lambda row: not _is_data(row), rows))
        if rows and (len(titles) < len(rows) or delimiter == ","):
            number, names = titles[-1] if 0 < len(titles) < len(rows) else rows[0]
            break
    if fold(target) in map(fold, names):
        return source.error(f"there is no column besides {target!r}")
    advice = "Name the target's column with target="
    if all(map(is_number, names)):
        advice = "A name needs a header. Without one, pass header=False and a position as target"
    elif not target.isascii():
        advice += ", or the file's code page with encoding="
    choices = describe_choices(target, names)
    return source.error(f"no column is named {target!r}; found {choices}. {advice}", number)


def _layout_by_name(source: Source, readings: Iterable[bytes], target: str) -> Layout:
    """Return the layout under which the target has a column."""
    first = None
    for text in readings:
        first = first or text
        unsupported = None
        for delimiter in DELIMITERS:
            layout = _split(source, text, delimiter)
            rows = list(filter(_is_wide, _uncommented(layout)))
            header = _find_header(source, rows, target)
            if header is None:
                continue
            below = [row for row in rows if row.number > header.number]
            if any(is_value(cell) for row in below for cell in row.cells):
                return layout._replace(header=header)
            if delimiter != " ":  # which splits any title into words
                unsupported = layout._replace(header=header)
        if unsupported is not None:
            return unsupported
        if target.isascii():
            break
    assert first is not None
    # A file of y alone has one column, and so no delimiter.
    layout = _layout_by_shape(source, first, header=True, decimal=None)
    if layout.header and [fold(cell) for cell in layout.header.cells] == [fold(target)]:
        return layout
    raise _not_found(source, first, target)


def _layout_by_shape(source: Source, text: bytes, header: bool, decimal: str | None) -> Layout:
    """Return the layout that splits the rows into values, for want of a name to look for."""
    # Under decimal=",", a column of 1,5 and 2,5 is one column, unless quotes protect its commas.
    bare_commas = decimal == "," and b'"' not in text
    for delimiter in [d for d in DELIMITERS if d != "," or not bare_commas]:
        layout = _split(source, text, delimiter)
        rows = layout.data(layout.first_rows)
        if rows and len(rows[-1].cells) > 1 and any(map(is_value, rows[-1].cells)):
            break
    else:
        # The rows are single values, or words alone, such as row names and class names.
        last = rows[-1].number if rows else 0
        line = "".join(lines_of(text, last)[-1:]).strip()
        delimiter = next((d for d in "\t;|" if d in line), "\t" if bare_commas else ",")
        layout = _split(source, text, delimiter)
        rows = layout.data(layout.first_rows)
    if delimiter == "," and decimal is None and rows:
        _refuse_spaced_decimals(source, rows)
    if not (header and rows):
        return layout
    width = max(filled_width(row.cells) for row in rows[len(rows) // 2 :])
    full = (r for r in rows if filled_width(r.cells) >= width and any(map(is_value, r.cells)))
    start = next(full, rows[0])
    # The header is the first full row that has a value, if no row of names lies above that.
    # R leaves the name of the first column out.
    above = [row for row in _uncommented(layout) if row.number < start.number]
    names = [row for row in above if filled_width(row.cells) >= (width - 1 if width > 2 else width)]
    if not names:
        return layout._replace(header=start)
    # A row with missing values is not full, but is data all the same.
    texts = [row for row in names if not any(map(is_value, row.cells))]
    headers = [row for row in texts if _are_names(_above(row, [start]))]
    return layout._replace(header=headers[-1] if headers else (texts or names)[0])


def _are_names(cells: list[str]) -> bool:
    """Say if the cells above a row's values can name them, unlike NA or a repeated "n.d."."""
    is_repeated = len(cells) > 1 and len(set(cells)) == 1
    return not (is_repeated or (any(cells) and all(map(is_fault, cells))))


def _refuse_spaced_decimals(source: Source, rows: list[Row]) -> None:
    """Refuse rows such as `1,5 200,25`, which split into numbers at commas and at spaces."""
    full = [row for row in rows if len(row.cells) == len(rows[-1].cells)]
    words = [word for row in full for word in ",".join(row.cells).split() if "," in word]
    spaced = any(" " in cell and is_number(cell) for cell in rows[-1].cells)
    if spaced and words and all(map(is_number, words)):
        raise source.error(
            f"{','.join(rows[-1].cells)[:60]!r} is ambiguous. Pass decimal=',' if spaces separate "
            "the columns, or decimal='.' if commas do",
            rows[-1].number,
        )


def find_layout(source: Source, readings: Iterable[bytes], options: Options) -> Layout:
    names = names_among(options.targets)
    if names and options.header:
        # A name outside ASCII is the one that tells code pages apart.
        layout = _layout_by_name(source, readings, min(names, key=str.isascii))
    else:
        layout = _layout_by_shape(source, next(iter(readings)), options.header, options.decimal)
    if layout.header:
        check_header(source, layout.header, layout.data(layout.first_rows))
    return layout
