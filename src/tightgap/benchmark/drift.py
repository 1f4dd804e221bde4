"""How much the machine's speed changed during a benchmark, from fixed reference jobs.

A solver's repeats follow each other within a second, so they cannot see how the machine drifts between
one solver's turn and the next. Each run therefore also times three reference jobs. They stand for the
three things that limit a solver, which other users of a machine slow down to different degrees.
"""

import functools
import itertools
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tightgap.kernels.threads import serial_blas

COLUMNS = ("reference_interpreter", "reference_memory", "reference_arithmetic")
_TIMINGS = 3  # of each job at a time
_ASSUMED_WEIGHT = 4  # the number of measurements that the assumed drift counts as


class Drift(NamedTuple):
    """Standard deviations of a logarithm of time, which are relative errors while they are small.

    Attributes:
        of_a_run: between solvers' turns on one dataset. It averages out over many runs.
        of_a_ratio: between two kinds of work, from one dataset's turn to another's. It is taken to
            last for the whole benchmark, and so does not average out.
    """

    of_a_run: float
    of_a_ratio: float


ASSUMED = Drift(0.07, 0.04)  # for files with few reference times, or with none


@functools.cache
def _jobs() -> list[Callable[[], object]]:
    """Each job takes about a millisecond. None uses threads, which a solver's idle ones would disturb."""
    small, large, squares = np.ones(50), np.ones(2**21), np.ones((6, 140, 140))

    def interpreter() -> None:
        for _ in range(500):
            (small + small).dot(small)

    return [interpreter, large.sum, lambda: squares @ squares]


def time_references() -> list[float]:
    """Return the median seconds of each reference job, in the order of `COLUMNS`."""

    def seconds(job: Callable[[], object]) -> float:
        began = time.perf_counter()
        job()
        return time.perf_counter() - began

    with serial_blas:
        return [float(np.median([seconds(job) for _ in range(_TIMINGS)])) for job in _jobs()]


def _pooled(deviations: np.ndarray, n_means: int, assumed: float) -> float:
    """Return a standard deviation, averaged over the columns, and drawn towards the `assumed` one.

    Each of the `n_means` that have been subtracted from a column costs a degree of freedom.
    """
    squares = np.square(deviations).mean(axis=1).sum()
    count = len(deviations) - n_means
    return float(np.sqrt((squares + _ASSUMED_WEIGHT * assumed**2) / (count + _ASSUMED_WEIGHT)))


def estimate(frame: pd.DataFrame) -> Drift:
    """Estimate the drift in a results file whose rows have an `instance`."""
    if not set(COLUMNS) <= set(frame):
        return ASSUMED
    runs = frame.groupby(["instance", "solver_name", "idx_rep"])[list(COLUMNS)].first().dropna()
    if runs.empty:
        return ASSUMED
    logs = np.log(runs)
    by_instance = logs.groupby("instance")
    within, means = logs - by_instance.transform("mean"), by_instance.mean().to_numpy()
    pairs = itertools.combinations(means.T, 2)
    ratios = np.column_stack([one - other for one, other in pairs])
    return Drift(
        _pooled(within.to_numpy(), len(means), ASSUMED.of_a_run),
        _pooled(ratios - ratios.mean(axis=0), 1, ASSUMED.of_a_ratio),
    )
