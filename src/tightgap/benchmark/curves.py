"""The lines and images of every plot. benchopt's page and the report both draw these."""

from typing import Any, NamedTuple

import numpy as np

from tightgap.benchmark.pictures import PHOTOGRAPH
from tightgap.benchmark.results import Results, Run
from tightgap.benchmark.standings import Standings
from tightgap.benchmark.tables import power
from tightgap.kernels.jit import Array

TRUTH, _TRUTH_COLOUR = "truth", "#b9bec7"
_SMALLEST = 1e-16  # a log axis has no place for zero
LABELS = {
    "suboptimality": "relative suboptimality",
    "gap": "certified relative gap",
    "support_size": "support size",
}
AXES = {"time": "time (s)", "iterations": "iterations"}


class Chart(NamedTuple):
    """Traces with a `label`, `color`, `x`, `y` and perhaps `y_low` and `y_high`, and their axes."""

    traces: list[dict[str, Any]]
    xlabel: str
    ylabel: str
    scale: str  # as benchopt names it


def _trace(results: Results, solver: str, x: Any, y: Any, **more: Array) -> dict[str, Any]:
    arrays = {"x": x, "y": y, **more}
    lists = {key: [float(f"{v:.4g}") for v in values] for key, values in arrays.items()}
    return {"label": solver, "color": results.colours[solver], **lists}


def _history(run: Run, metric: str, axis: str) -> tuple[Array, Array]:
    """Return places and values after the start. An error is the best so far, as `solve` has it."""
    places = run.column("time") if axis == "time" else run.iterations
    rows = np.flatnonzero(run.informative)
    rows = rows[1:] if rows.size > 1 else rows
    rows = rows[np.isfinite(places[rows])]
    rows = rows[np.argsort(places[rows], kind="stable")]
    values = run.metric(metric)[rows]
    if metric != "support_size":
        values = np.maximum(np.minimum.accumulate(values), _SMALLEST)
    return np.maximum(places[rows], 1e-7 if axis == "time" else 1), values


def convergence(results: Results, instance: str, metric: str, axis: str = "time") -> Chart:
    """Return a metric's median over repetitions, with its quartiles, against one of `AXES`.

    Solvers that count no iterations have no curve against them.
    """
    traces = []
    for solver, runs in results.runs[instance].items():
        drawn = [(run, *found) for run in runs if (found := _history(run, metric, axis))[0].size]
        if len(drawn) == 1:
            traces.append(_trace(results, solver, *drawn[0][1:]))
        elif drawn:
            first = np.median([x[0] for _, x, _ in drawn])
            grid = np.geomspace(first, max(x[-1] for _, x, _ in drawn), 40)
            held = [
                np.append(run.metric(metric)[0], y)[np.searchsorted(x, grid * 1.000001, "right")]
                for run, x, y in drawn
            ]
            low, median, high = np.percentile(held, [25, 50, 75], axis=0)
            traces.append(_trace(results, solver, grid, median, y_low=low, y_high=high))
    return Chart(traces, AXES[axis], LABELS.get(metric, metric), "loglog")


against_time = convergence  # the name in folders from the first release of `tightgap init`


def profile(results: Results, family: str, accuracy: float) -> Chart:
    """Return Dolan and Moré's performance profile, over the runs where each solver applies."""
    standings = Standings(results, results.families[family], accuracy)
    solvers, matrix = standings.solvers, standings.times
    with np.errstate(invalid="ignore"):
        ratios = matrix / np.nanmin(matrix, axis=1, keepdims=True)
    end, traces = 2 * ratios[np.isfinite(ratios)].max(initial=1.0), []
    for solver, own, times in zip(solvers, ratios.T, matrix.T, strict=True):
        steps = np.sort(own[np.isfinite(own)])
        shares = np.arange(steps.size + 1) / (~np.isnan(times)).sum()
        traces.append(_trace(results, solver, [1, *steps.repeat(2), end], shares.repeat(2)))
    xlabel = f"time to {power(accuracy)}, over the fastest solver's"
    return Chart(traces, xlabel, "share of runs", "semilog-x")


def pictures(results: Results, instance: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return one picture, for its style and axis, and the truth and solutions of repetition 0."""
    first = results.repetitions[instance][0]
    found = {
        solver: runs[0].summary["picture"]
        for solver, runs in results.runs[instance].items()
        if runs[0].summary.get("picture") and runs[0].column("idx_rep")[0] == first
    }
    model = next(iter(found.values()), {"style": "line", "axis": "", "truth": None})
    truth = {} if model["truth"] is None else {TRUTH: model["truth"]}
    return model, truth | {solver: picture["solution"] for solver, picture in found.items()}


def solutions(results: Results, instance: str) -> Chart:
    """Return spikes, frequencies or signals against the truth. Images are left to `pictures`."""
    model, drawings = pictures(results, instance)
    traces = []
    for label, drawing in drawings.items() if model["style"] != "image" else ():
        x, y = drawing["x"], drawing["y"]
        if model["style"] == "stems":
            x, y = [v for at in x for v in (at, at, at)], [v for top in y for v in (0, top, None)]
        shade = _TRUTH_COLOUR if label == TRUTH else results.colours[label]
        traces.append({"label": label, "color": shade, "x": x, "y": y})
    return Chart(traces, model["axis"], "value", "linear")


def images(results: Results, instance: str) -> dict[str, Array]:
    """Return slices or matrices as RGB in [0, 1], on one diverging scale; grey is outside the mask."""
    from matplotlib import colormaps

    model, drawings = pictures(results, instance)
    if model["style"] != "image":
        return {}
    arrays = {label: np.array(rows, dtype=float) for label, rows in drawings.items()}
    if model["axis"] == PHOTOGRAPH:
        return {label: colormaps["gray"](array)[..., :3] for label, array in arrays.items()}
    top = (
        float(np.median([np.nanmax(np.abs(array), initial=0) for array in arrays.values()])) or 1.0
    )
    palette = colormaps["RdBu_r"].with_extremes(bad="#c9ccd2")
    return {label: palette(0.5 + array / (2 * top))[..., :3] for label, array in arrays.items()}
