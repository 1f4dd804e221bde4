from typing import Any

from tightgap.benchmark import curves, rankings
from tightgap.benchmark.dashboard import ChartPlot, families
from tightgap.benchmark.results import Results


class Plot(ChartPlot):
    """The share of runs that each solver finishes within a factor of the fastest."""

    name = "Profile"
    options = {"problem": families, "accuracy": [rankings.power(a) for a in rankings.ACCURACIES]}

    def chart(self, results: Results, **options: Any) -> curves.Chart:
        return curves.profile(results, options["problem"], float(options["accuracy"]))

    def plot(self, df: Any, problem: str, accuracy: str) -> list[dict[str, Any]]:
        return self.traces(df, problem=problem, accuracy=accuracy)
