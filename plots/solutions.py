from typing import Any

from tightgap.benchmark import curves
from tightgap.benchmark.dashboard import ChartPlot, analysed, instances
from tightgap.benchmark.results import Results


def _drawn_as_lines(df: Any) -> list[str]:
    every = instances(df)
    return [i for i in every if curves.pictures(analysed(df), i)[0]["style"] != "image"] or every


class Plot(ChartPlot):
    """Spikes, frequencies or signals against the truth."""

    name = "Solutions"
    options = {"instance": _drawn_as_lines}

    def chart(self, results: Results, **options: Any) -> curves.Chart:
        return curves.solutions(results, **options)

    def plot(self, df: Any, instance: str) -> list[dict[str, Any]]:
        return self.traces(df, instance=instance)
