"""Tables and figures."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tightgap.benchmark import curves
from tightgap.benchmark.colours import usual_colour as colour
from tightgap.benchmark.names import base_name
from tightgap.benchmark.rankings import factor
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Standings
from tightgap.benchmark.tables import duration, two_digits

Names = dict[str, str]  # what each solver of a run file is called in a table
_DASHES = ["-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3))]


def median_time(standings: Standings, solver: str) -> str:
    """Write a solver's median time, or a dash for never."""
    median = float(np.median(standings.own(solver)))
    return duration(median) if np.isfinite(median) else "–"


def ratio(standings: Standings, solver: str, reference: str) -> str:
    """Write a solver's time over the reference's, with its interval.

    If one of the two mostly did not get there, the time limit bounds the ratio.
    """
    own, theirs = (float(np.median(standings.own(name))) for name in (solver, reference))
    if max(own, theirs) < np.inf:
        return factor(standings.lead(reference, [solver]))
    limit = standings.results.any_run(standings.instances[0]).column("timeout")[0]
    if own < np.inf:
        return f"< {two_digits(own / limit)}"
    return f"> {two_digits(limit / theirs)}" if theirs < np.inf else "–"


def table(caption: str, columns: list[str], rows: Iterable[list[Any]]) -> str:
    """Return a Markdown table under its caption."""
    lines = [columns, ["---"] + ["---:"] * (len(columns) - 1), *rows]
    return f"{caption}\n\n" + "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def panels(n_rows: int, n_columns: int, height: float = 3.2, **shared: Any) -> tuple[Figure, Any]:
    """Return a figure and its axes, flat."""
    figure = Figure(figsize=(11, height * n_rows), layout="constrained")
    return figure, np.ravel(figure.subplots(n_rows, n_columns, **shared))


def draw(
    axes: Any, results: Results, instance: str, names: Names, metric: str, axis: str = "time"
) -> None:
    """Draw the dashboards' curves down to 1e-6: medians, with quartiles over any repetitions.

    A curve comes down from the top at its first answer, which may be below 1e-6 already.
    """
    chart = curves.convergence(results, instance, metric, axis)
    top = max(1e-5, *(2 * trace["y"][0] for trace in chart.traces))
    traces, seen = {trace["label"]: trace for trace in chart.traces}, []
    for solver, name in names.items():
        method = base_name(solver)
        style, shade = _DASHES[seen.count(method) % len(_DASHES)], colour(method)
        seen.append(method)
        if (trace := traces.get(solver)) is None:
            continue
        x, y = [trace["x"][0], *trace["x"]], [top, *trace["y"]]
        axes.loglog(x, y, color=shade, linestyle=style, label=name)
        if "y_low" in trace:
            axes.fill_between(
                trace["x"], trace["y_low"], trace["y_high"], color=shade, alpha=0.2, linewidth=0
            )
    axes.set(xlabel=chart.xlabel, ylim=(1e-6, top))
    axes.tick_params(which="minor", labelbottom=False)


def save(figure: Figure, path: Path, legend_from: Any = None) -> None:
    """Write a figure, with one legend beside it."""
    if legend_from is not None:
        figure.legend(
            *legend_from.get_legend_handles_labels(), loc="outside right center", frameon=False
        )
    figure.savefig(path, dpi=90, metadata={"Software": None})
