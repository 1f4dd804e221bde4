"""Telling a header of numbers, such as years or wavelengths, from a first row of data."""

from tightgap.files.cells import is_missing, is_value, only_mark, to_number
from tightgap.files.rows import Row, filled_width
from tightgap.files.source import Source

_FEWEST_ROWS = 3  # fewer say nothing of a column's range


def check_header(source: Source, header: Row, rows: list[Row]) -> None:
    """Refuse a header that looks like the rows under it, and warn of one that might be data."""
    names = header.cells
    skip = int(bool(rows) and filled_width(rows[0].cells) > len(names))  # R's short header
    positions = range(skip, skip + len(names))
    columns = [[row.cells[j] for row in rows if j < len(row.cells)] for j in positions]
    pairs = [pair for pair in zip(names, columns, strict=True) if any(map(is_value, pair[1]))]
    above = [name for name, _ in pairs]
    if any(above) and all(is_missing(name) and name != "Na" for name in above):  # Na is sodium
        message = "the values of this row are missing. If it is the header, rename its columns"
        raise source.error(message, header.number)
    numbers = [(name, cells) for name, cells in pairs if is_value(name)]
    if not numbers or any(not (is_value(name) or is_missing(name)) for name, _ in pairs):
        return
    filled = [name for name in names if name]
    counts = filled == [str(j) for j in range(len(filled))]  # pandas' default names
    indexed = not names[0] or len(rows[0].cells) > len(names)
    if indexed and counts:
        return
    apart = 2 * sum(_stands_apart(*pair) for pair in numbers) > len(numbers)
    advice = "If the table has no header, pass header=False and give target as a position"
    # A class name that recurs in its column shows a row of data too.
    recurs = any(
        name in cells for name, cells in zip(names, columns, strict=True) if name.isalpha()
    )
    if recurs or len(set(filled)) < len(filled) or not (counts or indexed or apart):
        message = f"this row looks like data, and would be lost as a header. {advice}"
        raise source.error(f"{message}. If it is one, put a letter in a name", header.number)
    source.warn(f"the numbers in row {header.number} are taken for names of columns. {advice}")


def _stands_apart(name: str, cells: list[str]) -> bool:
    """Say if a number is whole above fractions, or further from its column than that is wide."""
    first, *values = (to_number(cell, only_mark(cell) or ".") for cell in [name, *cells])
    known = [value for value in values if value is not None]
    if first is None or len(known) < _FEWEST_ROWS:
        return False
    if name.isdigit() and not any(cell.lstrip("-").isdigit() for cell in cells):
        return True
    low, high = min(known), max(known)
    return not 2 * low - high <= first <= 2 * high - low
