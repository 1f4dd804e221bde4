"""Telling a column of row names from a first feature."""

import re
from collections.abc import Sequence

from tightgap.files.cells import is_missing, is_number
from tightgap.files.names import fold
from tightgap.files.source import Source

# What pandas and readr call a column without a name when they save it a second time.
_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.\d+")
_IDENTIFIER = re.compile(r"(.*[ _.])?id|index|idx|level_0|row[ _.]?names?")
_COUNTER = re.compile(r"#|n[or°]\.?|row|obs|observation|sample|subject|patient|case")
_INTEGER = re.compile(r"[+-]?\d{1,18}")
_WORD = re.compile(r"[^\W\d](?!.*\d[.,]\d)")
_TOTALS = ("total", "totals", "sum", "mean", "average", "avg", "median")
_SUMMARIES = {
    f"{start}{word}{end}"
    for start in ("", "grand ", "sub", "sub ")
    for word in _TOTALS
    for end in ("", ":")
}
# These may name a sample too: SD is a state, and Max a person.
_STATISTIC = re.compile(
    r"(s\.?[de]\.?m?|st(an)?d?(ard)?\.? ?(dev(iation)?|err(or)?)?\.?|var(iance)?|cv|n|count"
    r"|(min|max)(imum)?\.?|range|iqr|q[13]|\d+ ?%):?"
)
_ADVICE = "Pass row_names=True or drop= to drop the column, or row_names=False to keep it"


def is_unnamed(name: str) -> bool:
    return _UNNAMED.fullmatch(name) is not None


def counts_rows(cells: Sequence[str]) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))


def holds_row_names(
    source: Source, name: str | None, cells: Sequence[str], place: tuple[int, int], quoted: bool
) -> bool:
    """Say whether a leading column names the rows, and raise if that cannot be told.

    `name` is None when the header is one field short; `quoted` tells if rows start with a quote.
    `place` is the number of the first row, and the position of the column.
    """
    row, column = place
    distinct = len(set(cells)) == len(cells)
    integers = all(map(_INTEGER.fullmatch, cells))
    unnamed = name is None or is_unnamed(name)
    numbers = unnamed and (integers or all(is_number(c) or is_missing(c) for c in cells))
    if name is None:
        # A forgotten name, or a decimal comma between commas, also makes the rows longer.
        if distinct and (quoted or not numbers or counts_rows(cells)):
            return True
        doubt = "the header is one field short, but the first column does not look like row names"
        advice = "Complete the header, or pass row_names=True to drop the column"
        raise source.error(f"{doubt}. {advice}", row, column + 1)
    if unnamed:
        if integers or quoted or not numbers:
            return True
        doubt = "this column has no name, but its numbers do not look like row names"
    elif integers and distinct:
        counter = name == "X" or _COUNTER.fullmatch(fold(name))
        if not (_IDENTIFIER.fullmatch(fold(name)) or (counter and counts_rows(cells))):
            return False
        doubt = f"{name!r} may number the rows or be a feature"
    else:
        words = all(_WORD.match(cell) and not is_missing(cell) for cell in cells)
        return words and distinct and len(cells) > 2
    raise source.error(f"{doubt}. {_ADVICE}", row, column + 1)


def check_summaries(source: Source, names: list[str], rows: Sequence[int], column: int) -> None:
    """Object to rows of totals and statistics, which dropping the row names would hide.

    A summary among the statistics that end the table is an error. Elsewhere it draws a warning,
    since a sample may have such a name.
    """
    end = len(names)
    while end and ((name := fold(names[end - 1])) in _SUMMARIES or _STATISTIC.fullmatch(name)):
        end -= 1
    summaries = [i for i, name in enumerate(names[:end]) if name.lower() in _SUMMARIES]
    last = [i for i in range(end, len(names)) if fold(names[i]) in _SUMMARIES]
    if not names[-1]:
        last = [-1]
    if last:
        message = f"a row named {names[last[0]]!r} looks like a summary. Remove it or rename it"
        raise source.error(message, rows[last[0]], column + 1)
    if summaries or end < len(names):
        i = summaries[0] if summaries else end
        source.warn(f"row {rows[i]}, {names[i]!r}, may be a summary, but is read as a sample")
