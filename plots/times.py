from typing import Any

from benchopt import BasePlot

from tightgap.benchmark import rankings
from tightgap.benchmark.dashboard import analysed, instances, table_metadata, table_rows


class Plot(BasePlot):
    """Each solver's time to 1e-3, 1e-6 and 1e-9 on one dataset."""

    name = "Times"
    type = "table"
    options = {"instance": instances}

    def plot(self, df: Any, instance: str) -> list[list[Any]]:
        return table_rows(rankings.instance_table(analysed(df), instance))

    def get_metadata(self, df: Any, instance: str) -> dict[str, Any]:
        return table_metadata(instance, rankings.instance_table(analysed(df), instance))
