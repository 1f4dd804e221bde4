"""Base classes of the custom plots on benchopt's page."""

from typing import Any

import pandas as pd
from benchopt import BasePlot

from tightgap.benchmark import outcomes
from tightgap.benchmark.curves import Chart
from tightgap.benchmark.names import as_text
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import most_telling_first
from tightgap.benchmark.tables import Table

_NOT_A_NUMBER, _DIGIT_WIDE_SPACE = "\u2060", "\u2007"  # the first is invisible
_SORT_BUTTON = 2  # its width, in digits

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
    """Write a cell that benchopt's page shows as it is, in a column with room for a header this wide.

    The page reads * and _ as markup, and gives four decimals to any text that is a number. It also sizes a
    column by its cells alone, and cuts the header to fit.
    """
    text = as_text(text).replace("*", r"\*").replace("_", r"\_")
    return _NOT_A_NUMBER + text.rjust(width, _DIGIT_WIDE_SPACE)


def table_rows(table: Table) -> list[list[Any]]:
    """Number the rows, since the page sorts by the first column."""
    widths = [len(column) + _SORT_BUTTON for column in ("#", *table.columns)]
    return [list(map(_cell, [str(k + 1), *row], widths)) for k, row in enumerate(table.rows)]


def table_metadata(title: str, table: Table) -> dict[str, Any]:
    """Return the title and columns for `table_rows`."""
    return {"title": title, "columns": ["#", *table.columns]}
