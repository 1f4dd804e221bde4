from typing import Any

from tightgap.benchmark import curves
from tightgap.benchmark.accuracy import ACCURACIES
from tightgap.benchmark.dashboard import ChartPlot, families
from tightgap.benchmark.results import Results
from tightgap.benchmark.tables import power


class Plot(ChartPlot):
    """The share of runs that each solver finishes within a factor of the fastest."""

    name = "Profile"
    options = {"problem": families, "accuracy": [power(a) for a in ACCURACIES]}

    def chart(self, results: Results, **options: Any) -> curves.Chart:
        return curves.profile(results, options["problem"], float(options["accuracy"]))

    def plot(self, df: Any, problem: str, accuracy: str) -> list[dict[str, Any]]:
        return self.traces(df, problem=problem, accuracy=accuracy)
