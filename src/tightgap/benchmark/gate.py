"""The convergence gate. It compares certified gaps and iteration counts, never seconds."""

import math
from collections import defaultdict

import numpy as np

from tightgap.benchmark.baseline import Expectation
from tightgap.benchmark.results import Results, Run
from tightgap.benchmark.tables import Table, plain, power
from tightgap.kernels.jit import Array

# Counts are sampled every 15 %, and another processor or BLAS rounds differently. So a run may take
# two samples more, plus a few iterations, and a gap that was still falling may be some times larger.
SLACK, EXTRA_ITERATIONS, GAP_SLACK = 1.35, 3, 5.0
_MILESTONES = (1e-2, 1e-3, 1e-6, 1e-9)
Key = tuple[str, str, str]


def _by_key(results: Results) -> dict[Key, list[Run]]:
    found: dict[Key, list[Run]] = defaultdict(list)
    for solvers in results.runs.values():
        for runs in solvers.values():
            row = runs[0].rows.iloc[0]
            found[row["objective_name"], row["dataset_name"], row["solver_name"]] += runs
    return found


def _gaps(run: Run) -> Array:
    """Return the run's own relative gaps, so that no other solver affects its verdict.

    Where the minimum is zero, the gap is the value itself. So values below a thousandth of the
    first count as that much, and progress still shows.
    """
    gaps, values = run.column("gap"), run.column("value")
    scales = np.maximum(values, 1e-3 * values[0] or 1.0)
    return np.where(gaps <= run.column("floor"), 0.0, gaps / scales)


def _worst_gap(runs: list[Run]) -> float:
    return max(float(_gaps(run).min()) for run in runs)


def _iterations(runs: list[Run], level: float) -> float:
    counts = (np.nan_to_num(run.iterations)[_gaps(run) <= level] for run in runs)
    return max(own.min(initial=math.inf) for own in counts)


def _counts_iterations(runs: list[Run]) -> bool:
    return bool(np.isfinite(runs[0].iterations).any())


def _fault(runs: list[Run]) -> str | None:
    """Return what no baseline can excuse."""
    for run in runs:
        if run.failure:
            return f"failed: {run.failure}"
        if (gap := run.column("gap").min()) < 0:
            return f"negative gap: {gap:.2e}"
    return None


def _regression(runs: list[Run], expected: Expectation, slack: float) -> str | None:
    if not (gap := _worst_gap(runs)) <= expected.gap:
        return f"missed its gap: {gap:.2e}, where {expected.gap:.2e} is expected"
    if expected.iterations and not _counts_iterations(runs):
        return "it counts no iterations, where the baseline has counts"
    for level, count in expected.iterations.items():
        allowed, needed = int(slack * count + EXTRA_ITERATIONS), _iterations(runs, float(level))
        if needed > allowed:
            took = "never reached" if needed == math.inf else f"{needed:.0f} iterations to"
            return f"too slow: {took} {level}, where the baseline has {count} and allows {allowed}"
    return None


def _missing(results: Results) -> list[list[str]]:
    return [
        [solver, instance, "missing: it left no results"]
        for instance, runs in results.runs.items()
        for solver in results.solvers
        if results.applies(instance, solver)
        and len(runs.get(solver, [])) < len(results.repetitions[instance])
        and not results.crash(instance, solver)
    ]


def _crashes(results: Results) -> dict[Key, str]:
    """Return the failures of plain benchopt solvers, which leave no rows."""
    return {
        (key.objective, key.dataset, key.solver): f"failed: {why}"
        for key, why in results.without_rows.items()
        if why
    }


def contradictions(results: Results) -> Table:
    """Return the runs that cannot all be right. No baseline excuses them, and no ranking holds."""
    return _table([[found.solver, found.instance, found.what] for found in results.contradictions])


def _table(rows: list[list[str]]) -> Table:
    return Table(["solver", "dataset", "what is wrong"], sorted(rows))


def check(results: Results, baseline: list[Expectation], slack: float = SLACK) -> tuple[Table, int]:
    """Return what fails the gate, and how many pairs in the results the baseline does not list."""
    found, rows = _by_key(results), contradictions(results).rows
    expected = {expectation.key: expectation for expectation in baseline}
    repetitions = results.frame["idx_rep"].nunique()
    crashes = _crashes(results)
    for key in expected.keys() | found.keys() | crashes.keys():
        if key in crashes:
            wrong: str | None = crashes[key]
        elif key in expected and len(found.get(key, [])) < repetitions:
            wrong = "missing: it crashed, diverged, or was not run"
        else:
            wrong = _fault(found[key])
            wrong = wrong or (
                _regression(found[key], expected[key], slack) if key in expected else None
            )
        if wrong:
            several = len({k[0] for k in expected.keys() | found.keys()}) > 1
            rows.append([key[2], f"{key[1]} · {key[0]}" if several else key[1], wrong])
    return _table(rows), len(found.keys() - expected.keys())


def expectations(results: Results) -> tuple[list[Expectation], Table]:
    """Return the baseline that these results set, and the faults that forbid recording it."""
    baseline, faults = [], _missing(results) + contradictions(results).rows
    faults += [[key[2], key[1], what] for key, what in _crashes(results).items()]
    for key, runs in _by_key(results).items():
        if fault := _fault(runs):
            faults.append([key[2], key[1], fault])
            continue
        reached, tol = _worst_gap(runs), float(runs[0].column("p_obj_tol")[0])
        # No gap passes 1, so the slack shrinks on the way there.
        gap = tol if reached <= tol else float(f"{min(GAP_SLACK * reached, reached**0.5):.3g}")
        levels = [level for level in _MILESTONES if level >= gap and _counts_iterations(runs)]
        counts = {power(level): int(_iterations(runs, level)) for level in levels}
        baseline.append(Expectation(*key, gap, counts))
    return baseline, _table(faults)


def _reached(results: Results, baseline: list[Expectation]) -> Table:
    """Return each pair's gap, and its iterations to the tightest level, beside the baseline's."""
    found, rows = _by_key(results), []
    for expected in baseline:
        if runs := found.get(expected.key):
            counts = ""
            if expected.iterations:
                level = min(expected.iterations, key=float)
                needed = _iterations(runs, float(level))
                counts = f"{needed:.0f} ({expected.iterations[level]}) to {level}"
            gaps = f"{_worst_gap(runs):.1e} ({expected.gap:.1e})"
            rows.append([expected.solver, expected.dataset, gaps, counts])
    return Table(["solver", "dataset", "gap (baseline)", "iterations (baseline)"], sorted(rows))


def as_markdown(
    outcome: str, notes: list[str], faults: Table, results: Results, baseline: list[Expectation]
) -> str:
    """Return a summary for a CI job's page: the outcome, what is wrong, and every run, folded."""
    parts = [f"### {plain(outcome)}", *([faults.as_markdown()] if faults.rows else []), *notes]
    every = _reached(results, baseline).as_markdown()
    return "\n\n".join([*parts, "<details><summary>Every run</summary>", every, "</details>\n"])
