"""Timing again the rows of a curve that verdicts rest on."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tightgap.benchmark.accuracy import ACCURACIES, error_scale
from tightgap.kernels.jit import compile_clock

Row = dict[str, Any]

_SHORT = 1.0  # seconds: anything longer averages out the machine's hiccups by itself
_FEWEST, _MOST = 3, 25  # timings of a short row
_BUDGET = 0.5  # seconds of repeats for each run, once it has the fewest
_QUARTILES_APART = 1.349  # in standard deviations of a normal distribution


@contextmanager
def stopwatch() -> Iterator[Callable[[], float]]:
    """Give a function that returns the seconds since, less any that numba spent compiling."""
    with compile_clock() as compiling:
        began = time.perf_counter()
        yield lambda: time.perf_counter() - began - compiling()


def _milestones(rows: list[Row], certifies: bool) -> list[Row]:
    """Return the short rows that first reach each accuracy, as far as the run itself can tell."""
    values, gaps, bounds = (
        np.array([row[f"objective_{name}"] for row in rows])
        for name in ("value", "gap", "lower_bound")
    )
    floor = min(row["objective_floor"] for row in rows)
    least = rows[0].get("objective_reference", values.min())
    scale = error_scale(values[0], values.min(), max(bounds.max(), least), floor)
    firsts = {
        int(np.argmax(errors <= max(accuracy * scale, floor)))  # 0 if there is none
        for errors in ([values - least, gaps] if certifies else [values - least])
        for accuracy in ACCURACIES
    }
    return [rows[k] for k in sorted(firsts - {0}) if rows[k]["time"] < _SHORT]


def repeat_timings(
    rows: list[Row], retime: Callable[[list[Row]], list[float]], certifies: bool
) -> None:
    """Replace the milestones' times by medians, and record their number and relative spread."""
    if not (chosen := _milestones(rows, certifies)):
        return
    times, began = [[row["time"] for row in chosen]], time.perf_counter()
    while len(times) < _FEWEST or (len(times) < _MOST and time.perf_counter() - began < _BUDGET):
        times.append(retime(chosen))
    for row, own in zip(chosen, np.transpose(times), strict=True):
        low, median, high = np.percentile(own, [25, 50, 75])
        spread = np.log(high / low) / _QUARTILES_APART
        row.update(time=float(median), n_timings=len(own), time_spread=float(spread))
