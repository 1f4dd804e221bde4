from typing import Any

from tightgap.benchmark import curves
from tightgap.benchmark.dashboard import ChartPlot, instances
from tightgap.benchmark.results import Results


class Plot(ChartPlot):
    """Suboptimality, the certified gap or the support's size, against time or iterations."""

    name = "Convergence"
    options = {"instance": instances, "metric": list(curves.LABELS), "axis": list(curves.AXES)}

    def chart(self, results: Results, **options: Any) -> curves.Chart:
        return curves.convergence(results, **options)

    def plot(self, df: Any, instance: str, metric: str, axis: str) -> list[dict[str, Any]]:
        return self.traces(df, instance=instance, metric=metric, axis=axis)
