"""Tables that answer "which solver?"."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from tightgap.benchmark.results import Results
from tightgap.kernels.jit import Array

ACCURACIES = (1e-3, 1e-6, 1e-9)
FAILED, SHORT, NOT_APPLICABLE, NOT_ASKED = "failed", "fell short", "does not apply", "not asked"


class Table(NamedTuple):
    """Rows of text. The first column is the solver."""

    columns: list[str]
    rows: list[list[str]]

    def as_text(self) -> str:
        """Lay it out for a terminal."""
        widths = [max(map(len, column)) for column in zip(self.columns, *self.rows, strict=True)]
        lines = [self.columns, ["-" * width for width in widths], *self.rows]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def power(accuracy: float) -> str:
    """Write 1e-06 as 1e-6."""
    return f"{accuracy:.0e}".replace("e-0", "e-").replace("e+00", "")


def duration(seconds: float) -> str:
    """Write a time to three digits."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def asked(results: Results, instances: list[str]) -> list[float]:
    """Return the accuracies that the runs were not told to stop short of; at least the loosest."""
    tol = max(results.any_run(instance).column("p_obj_tol")[0] for instance in instances)
    return [accuracy for accuracy in ACCURACIES if accuracy >= tol] or [ACCURACIES[0]]


def headline(results: Results, instances: list[str]) -> float:
    """Return the accuracy that verdicts use: 1e-6, unless nobody was asked for it or got there."""
    reached = (
        1e-6 in asked(results, instances) and np.isfinite(times(results, instances, 1e-6)[1]).any()
    )
    return 1e-6 if reached else 1e-3


def times(results: Results, instances: list[str], accuracy: float) -> tuple[list[str], Array]:
    """Return the solvers that apply, and their times: a row per instance and repetition.

    A time is infinite where the accuracy was not reached, and NaN where the solver does not apply.
    """
    solvers = [s for s in results.solvers if any(results.applies(i, s) for i in instances)]
    blocks = [
        np.column_stack(
            [
                results.times(i, s, accuracy) * (1 if results.applies(i, s) else np.nan)
                for s in solvers
            ]
        )
        for i in instances
    ]
    return solvers, np.maximum(np.vstack(blocks), 1e-7)


def mean_ranks(matrix: Array) -> Array:
    """Return each column's mean rank. Those that never get there share the last places."""
    return np.nanmean(rankdata(matrix, axis=1, nan_policy="omit"), axis=0)


def speed_ups(solvers: list[str], matrix: Array) -> Array:
    """Return the geometric mean of (the fastest other solver's time) / (each one's), where both exist."""
    known, means = np.nan_to_num(matrix, nan=np.inf, posinf=np.inf), np.full(len(solvers), np.nan)
    for k in range(len(solvers)):
        rival = np.delete(known, k, axis=1).min(axis=1, initial=np.inf)
        if (both := np.isfinite(rival) & np.isfinite(known[:, k])).any():
            means[k] = np.exp(np.log(rival[both] / known[both, k]).mean())
    return means


def _factor(ratio: float) -> str:
    return "" if np.isnan(ratio) else f"{ratio:.3g}×" if ratio >= 1 else f"{ratio:.2g}×"


def _ordered(results: Results, instances: list[str]) -> list[tuple[str, int, float]]:
    """Return each solver that applies, best first, with its column in `times` and its speed-up."""
    solvers, matrix = times(results, instances, headline(results, instances))
    loose = mean_ranks(times(results, instances, ACCURACIES[0])[1])
    gains = speed_ups(solvers, matrix)
    order = np.lexsort((loose, -np.nan_to_num(gains), mean_ranks(matrix)))
    return [(solvers[k], k, gains[k]) for k in order]


def instance_table(results: Results, instance: str) -> Table:
    """Return the median time to each accuracy, for every solver in the file."""
    wanted, rows = asked(results, [instance]), []
    ranks = mean_ranks(times(results, [instance], headline(results, [instance]))[1])
    for solver, k, gain in _ordered(results, [instance]):
        failure, cells = results.failure(instance, solver), []
        for accuracy in ACCURACIES:
            median = float(np.median(results.times(instance, solver, accuracy)))
            missed = FAILED if failure else SHORT if accuracy in wanted else NOT_ASKED
            cells.append(duration(median) if median < np.inf else missed)
        runs = results.runs[instance].get(solver, [])
        best = [run.metric("suboptimality").min() for run in runs]
        note = f"{FAILED}: {failure}" if failure else f"{np.median(best):.1e}"
        rows.append([solver, *cells, _factor(gain), f"{ranks[k]:.1f}", note])
    others = [solver for solver in results.solvers if not results.applies(instance, solver)]
    rows += [[solver, *[NOT_APPLICABLE] * len(ACCURACIES), "", "", ""] for solver in others]
    level = power(headline(results, [instance]))
    columns = [f"{power(accuracy)} time" for accuracy in ACCURACIES]
    return Table(["solver", *columns, f"{level} speed-up", "mean rank", "best error"], rows)


def leaderboard(results: Results, family: str) -> Table:
    """Return mean ranks over a family's instances and repetitions, best first."""
    instances = results.families[family]
    level, wanted = headline(results, instances), asked(results, instances)
    ranks = [mean_ranks(times(results, instances, accuracy)[1]) for accuracy in wanted]
    matrix, rows = times(results, instances, level)[1], []
    for solver, k, gain in _ordered(results, instances):
        solved, tried = np.isfinite(matrix[:, k]).sum(), (~np.isnan(matrix[:, k])).sum()
        failures = sum(
            results.applies(i, solver) and bool(results.failure(i, solver)) for i in instances
        )
        note = f"{FAILED} on {failures}" if failures else SHORT if solved < tried else ""
        rows.append(
            [solver, *(f"{r[k]:.1f}" for r in ranks), _factor(gain), f"{solved}/{tried}", note]
        )
    columns = [f"{power(accuracy)} rank" for accuracy in wanted]
    return Table(["solver", *columns, "speed-up", f"{power(level)} reached", "note"], rows)


def verdict(results: Results, family: str) -> str:
    """Say in a sentence which solver to use."""
    instances = results.families[family]
    level = headline(results, instances)
    (winner, k, gain), matrix = _ordered(results, instances)[0], times(results, instances, level)[1]
    solved, tried = np.isfinite(matrix[:, k]).sum(), (~np.isnan(matrix[:, k])).sum()
    if solved == 0:
        return f"No solver reached {power(level)}."
    sentence = f"{winner} ranks first to {power(level)}"
    if not np.isnan(gain):
        sentence += f", at {_factor(gain)} the speed of the fastest other solver"
    elif matrix.shape[1] > 1:
        sentence += ", where no other solver gets"
    return sentence + (
        f"; it fell short on {tried - solved} of {tried} runs." if solved < tried else "."
    )


def as_text(results: Results) -> str:
    """Return every family's verdict and leaderboard."""
    return "\n\n".join(
        f"{family}: {verdict(results, family)}\n{leaderboard(results, family).as_text()}"
        for family in results.families
    )
