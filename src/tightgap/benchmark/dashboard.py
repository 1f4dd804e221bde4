"""Base classes of the custom plots on benchopt's page."""

import math
import re
from typing import Any

import pandas as pd
from benchopt import BasePlot

from tightgap.benchmark import outcomes
from tightgap.benchmark.curves import Chart
from tightgap.benchmark.names import as_text
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import most_telling_first
from tightgap.benchmark.tables import Table

_JOINER, _MAY_BREAK = "\u2060", "\u200b"  # both are invisible; the first forbids a line break
_DIGIT_SPACE = "\u2007"  # as wide as a digit, and no line breaks at it
_SORT_BUTTON = 2.5  # its width, in digits

_latest: list[Any] = [None, None]


def analysed(frame: pd.DataFrame) -> Results:
    """Return the frame's analysis, with names made safe. benchopt asks once per menu choice."""
    if _latest[0] is not frame:
        _latest[:] = frame, Results(outcomes.renamed(frame, as_text))
    return _latest[1]


def instances(frame: pd.DataFrame) -> list[str]:
    """Return the choices of an instance menu. The page opens on the first."""
    return most_telling_first(analysed(frame))


def families(frame: pd.DataFrame) -> list[str]:
    """Return the choices of a problem menu."""
    return list(analysed(frame).families)


class ChartPlot(BasePlot):
    """A scatter plot. Subclasses define `chart`, and `plot` with their options' names."""

    type = "scatter"

    def chart(self, results: Results, **options: Any) -> Chart:
        """Return what to draw."""
        raise NotImplementedError

    def traces(self, frame: pd.DataFrame, **options: Any) -> list[dict[str, Any]]:
        """Return the traces, each with the marker that benchopt's page needs."""
        return [{**trace, "marker": 0} for trace in self.chart(analysed(frame), **options).traces]

    def get_metadata(self, df: pd.DataFrame, **options: Any) -> dict[str, Any]:
        chart = self.chart(analysed(df), **options)
        title = next(iter(options.values()))
        return {
            "title": title,
            "xlabel": chart.xlabel,
            "ylabel": chart.ylabel,
            "scale": chart.scale,
        }


def _cell(text: str, width: int) -> str:
    """Write a cell that benchopt's page shows as it is, and that makes its column at least this wide.

    The page reads * and _ as markup, and gives four decimals to any text that is a number, unless it
    starts with a joiner. If a table
    is wide, the page narrows a column as far as its cells allow, and cuts the header to fit.
    """
    text = _DIGIT_SPACE.join(map(as_text, text.split(_DIGIT_SPACE)))
    if len(text) <= width + 1:
        text = text.ljust(width, _DIGIT_SPACE).replace(" ", "\u00a0").replace("-", f"-{_JOINER}")
    else:  # a line may break after punctuation, or within a long word
        text = re.sub(r"[,\[=]|[^\s,\[=()-]{10}(?=\S)", rf"\g<0>{_MAY_BREAK}", text)
    return _JOINER + text.replace("*", r"\*").replace("_", r"\_")


def _for_the_page(table: Table) -> Table:
    """Put the places first, as text that sorts in their order, since the page sorts by the first column.

    Headers keep one word, so that all the columns fit.
    """
    at = table.columns.index("place")
    headers = [re.sub(r"^(mean|best) | time$", "", column) for column in table.columns]
    places = [re.sub(r"^(?=\d\b)", _DIGIT_SPACE, row[at]) or "none" for row in table.rows]
    rows = [
        [place, *row[:at], *row[at + 1 :]] for place, row in zip(places, table.rows, strict=True)
    ]
    return Table(["#", *headers[:at], *headers[at + 1 :]], rows)


def table_rows(table: Table) -> list[list[Any]]:
    """Return the cells of a table of solvers."""
    columns, rows = _for_the_page(table)
    widths = [
        math.ceil(0.9 * len(column) + _SORT_BUTTON) for column in columns
    ]  # letters are narrower
    return [list(map(_cell, row, widths)) for row in rows]


def table_metadata(title: str, table: Table) -> dict[str, Any]:
    """Return the title and columns for `table_rows`."""
    return {"title": title, "columns": _for_the_page(table).columns}
