"""Timed trajectories, tables and figures."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import tightgap as tg
from tightgap.benchmark import template
from tightgap.benchmark.names import colour
from tightgap.benchmark.tables import duration
from tightgap.kernels.jit import Array, compile_clock
from tightgap.kernels.threads import streaming
from tightgap.methods.registry import select
from tightgap.simulate.instance import Instance
from tightgap.solve import iterates

Entrants = dict[str, tuple[str, dict[str, Any]]]  # a label's method and options


class Trace(NamedTuple):
    """The least error so far, against seconds."""

    times: Array
    errors: Array

    def time_to(self, error: float) -> float:
        """Return when the error first fell that low, or infinity."""
        return float(self.times[self.errors <= error].min(initial=np.inf))

    def at(self, times: Array) -> Array:
        """Return the error at any times."""
        return self.errors[np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)]


class Track:
    """Times solvers on an instance, from building the problem on, as the benchmark does.

    Errors are absolute, against the known minimum or else `auto`'s proved bound.
    """

    def __init__(self, instance: Instance, tol: float = 1e-10) -> None:
        self.instance, self.judge = instance, instance.problem()
        self.minimum = instance.minimum or tg.solve(self.judge, tol=tol).lower_bound

    def _error(self, w: Array) -> float:
        return self.judge.value(self.judge.point(w)) - self.minimum

    def _method(self, name: str, options: dict[str, Any], goal: float, seconds: float) -> list[Any]:
        rows, due, k = [], 0, 0
        with compile_clock() as compiling:
            began, paused = time.perf_counter(), 0.0
            problem = self.instance.problem()
            method, options = select(problem, name, options)
            with streaming(not method.long_steps):
                for point in iterates(problem, method, options, goal / (self.minimum or 1.0)):
                    now = time.perf_counter()
                    elapsed = now - began - paused - compiling()
                    if point is not None and (k >= due or elapsed > seconds):
                        before = compiling()
                        rows.append((elapsed, self._error(point.w)))
                        paused += time.perf_counter() - now - (compiling() - before)
                        due = k + 1 + k // 12
                    k += point is not None
                    if elapsed > seconds or rows[-1][1] <= goal:
                        break
        return rows

    def _peer(self, name: str, goal: float, seconds: float) -> list[Any]:
        rows = [(0.0, self._error(self.judge.zero().w))]
        peer = template.peer(name).get_instance()
        peer.set_objective(self.instance, goal)
        for tol in 10.0 ** -np.arange(1, 14):
            began = time.perf_counter()
            coef = peer.solve(self.instance, tol)["coef"]
            rows.append((time.perf_counter() - began, self._error(np.ascontiguousarray(coef))))
            if rows[-1][0] > seconds or rows[-1][1] <= goal:
                break
        return sorted(rows)

    def run(self, entrants: Entrants, goal: float, seconds: float) -> dict[str, Trace]:
        """Run each until its error is at most `goal`, or time is up."""
        traces = {}
        for label, (name, options) in entrants.items():
            if name in template.peer_files():
                rows = self._peer(name, goal, seconds)
            else:
                tg.solve(self.judge, name, max_iter=1, max_time=0.1, **options)  # warm the caches
                rows = self._method(name, options, goal, seconds)
            times, errors = np.transpose(rows)
            traces[label] = Trace(times, np.minimum.accumulate(np.maximum(errors, 1e-300)))
        return traces


def seconds(value: float) -> str:
    """Format a time, or a dash for never."""
    return duration(value) if np.isfinite(value) else "–"


def table(caption: str, columns: list[str], rows: Iterable[list[Any]]) -> str:
    """Return a Markdown table under its caption."""
    lines = [columns, ["---"] + ["---:"] * (len(columns) - 1), *rows]
    return f"{caption}\n\n" + "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def panels(n_rows: int, n_columns: int, height: float = 3.2, **shared: Any) -> tuple[Figure, Any]:
    """Return a figure and its axes, flat."""
    figure = Figure(figsize=(11, height * n_rows), layout="constrained")
    return figure, np.ravel(figure.subplots(n_rows, n_columns, **shared))


def draw(
    axes: Any, traces: dict[str, list[Trace]], entrants: Entrants, title: str, floor: float
) -> None:
    """Draw medians against time on log axes, with quartiles where there are repetitions."""
    seen: list[str] = []
    for label, runs in traces.items():
        name = entrants[label][0]
        first = min(run.times[min(1, run.times.size - 1)] for run in runs)
        grid = np.geomspace(max(first, 1e-5), max(run.times[-1] for run in runs) * 1.001, 150)
        low, median, high = np.percentile([run.at(grid) for run in runs], [25, 50, 75], axis=0)
        style = ["-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3))][seen.count(name) % 6]
        axes.loglog(grid, median, color=colour(name), linestyle=style, label=label)
        axes.fill_between(grid, low, high, color=colour(name), alpha=0.2, linewidth=0)
        seen.append(name)
    top = max(run.errors[0] for runs in traces.values() for run in runs)
    axes.set(title=title, xlabel="time (s)", ylim=(floor, 2 * top))


def save(figure: Figure, path: Path, legend_from: Any = None) -> None:
    """Write a figure, with one legend beside it."""
    if legend_from is not None:
        figure.legend(
            *legend_from.get_legend_handles_labels(), loc="outside right center", frameon=False
        )
    figure.savefig(path, dpi=90, metadata={"Software": None})
