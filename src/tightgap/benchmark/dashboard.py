"""Base classes of the custom plots on benchopt's page."""

from typing import Any

import pandas as pd
from benchopt import BasePlot

from tightgap.benchmark.curves import Chart
from tightgap.benchmark.names import as_text
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import most_telling_first
from tightgap.benchmark.tables import Table

_latest: list[Any] = [None, None]


def analysed(frame: pd.DataFrame) -> Results:
    """Return the frame's analysis, with names made safe. benchopt asks once per menu choice."""
    if _latest[0] is not frame:
        names = {
            key: frame[key].map(as_text)
            for key in ("dataset_name", "solver_name", "objective_name")
        }
        _latest[:] = frame, Results(frame.assign(**names))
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


def table_rows(table: Table) -> list[list[Any]]:
    """Number the rows, since the page sorts by the first column, and switch off its cell markup."""
    return [
        [k + 1, *(as_text(cell).replace("*", r"\*").replace("_", r"\_") for cell in row)]
        for k, row in enumerate(table.rows)
    ]


def table_metadata(title: str, table: Table) -> dict[str, Any]:
    """Return the title and columns for `table_rows`."""
    return {"title": title, "columns": ["row", *table.columns]}
