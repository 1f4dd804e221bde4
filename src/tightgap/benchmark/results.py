"""A benchopt results file, as runs with their errors against the best proved bound."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tightgap.benchmark import drift, outcomes
from tightgap.benchmark.accuracy import error_scale
from tightgap.benchmark.colours import palette
from tightgap.benchmark.merging import separate_runs
from tightgap.benchmark.names import FAMILIES, base_name, is_wholly_timed
from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.registry import METHODS

_COLUMNS = (
    "objective_name", "dataset_name", "solver_name", "idx_rep", "stop_val", "time",
    "sampling_strategy", "p_obj_tol", "objective_value", "objective_lower_bound", "objective_gap",
    "objective_floor", "objective_failed", "objective_support_size", "final_results",
)  # fmt: skip
_ROUNDING = 1e-13  # relative, beside the floor: of a value, or of a known minimum


def results_file(path: Path) -> Path:
    """Return the file itself, or the newest results file in a folder."""
    if not path.is_dir():
        return path
    if not (found := list(path.glob("*.parquet"))):
        raise ValueError(f"{path} holds no .parquet results file")
    return max(found, key=lambda file: file.stat().st_mtime)


def read_frame(path: Path) -> pd.DataFrame:
    """Read a results file, or the newest one in a folder. Nothing is unpickled."""
    path = results_file(path)
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    try:
        frame = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    except (ValueError, OSError) as error:
        raise ValueError(
            f"{path} is truncated, or is not a benchopt results file: {error}"
        ) from None
    if missing := [column for column in _COLUMNS if column not in frame]:
        raise ValueError(f"{path} is not a tightgap results file: it has no column {missing[0]}")
    if frame.empty:
        raise ValueError(f"{path} holds no results")
    return frame


class Timing(NamedTuple):
    """A time to an accuracy: the median of `n` timings, and their relative spread."""

    seconds: float = np.inf
    n: float = 1
    spread: float = np.nan


@dataclass
class Run:
    """One solver on one repetition of one instance, with its rows in the order of their making."""

    rows: pd.DataFrame
    bound: float = 0.0  # the best lower bound that anyone proved there
    scale: float = 1.0  # what errors are relative to

    def column(self, name: str, default: float = np.nan) -> Array:
        """Return a column, or an objective's metric, as floats. Older files lack some."""
        key = name if name in self.rows else f"objective_{name}"
        if key not in self.rows:
            return np.full(len(self.rows), default)
        return self.rows[key].to_numpy(dtype=float, na_value=default)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What the Objective saved with the last row."""
        saved = self.rows["final_results"].dropna()
        return json.loads(saved.iloc[-1]) if len(saved) else {}

    @property
    def failure(self) -> str | None:
        """Why the run failed, if it did."""
        if self.column("failed").any() or not np.isfinite(self.column("gap")).all():
            return self.summary.get("failure") or "it diverged"
        return None

    @property
    def counts_iterations(self) -> bool:
        """Whether `stop_val` is an iteration count, rather than a tolerance."""
        return self.rows["sampling_strategy"].iloc[0] == "Iteration"

    @property
    def iterations(self) -> Array:
        """Each row's iteration count, or NaN if the solver tells none."""
        return self.column("stop_val" if self.counts_iterations else "iterations")

    @property
    def records_failures(self) -> bool:
        """Whether the solver leaves rows even when it raises, as our base classes see to."""
        return bool(np.isfinite(self.column("n_timings")).any())

    def unit(self, metric: str) -> float:
        """Return what a metric is relative to."""
        return self.scale if metric in ("suboptimality", "gap") else 1.0

    def metric(self, name: str) -> Array:
        """Return the relative "gap" or "suboptimality", the "absolute" suboptimality, or a column."""
        if name in ("suboptimality", "absolute"):
            return (self.column("value") - self.bound) / self.unit(name)
        return self.column(name) / self.unit(name)

    @cached_property
    def informative(self) -> Array:
        """The rows to draw and rank. A solver that is called afresh at each tolerance gives the
        same answer many times over, and must not get the luckiest of those timings.
        """
        kept = self.column("failed") == 0
        if not self.counts_iterations:
            values = np.minimum.accumulate(self.column("value"))
            kept[1:] &= values[1:] < values[:-1] * (1 - 1e-13)
        return kept

    def timing(self, accuracy: float, metric: str = "suboptimality") -> Timing:
        """Return the least time, within the timeout, at which an error is within `accuracy`.

        A later row that was timed less often than the first to get there cannot win by luck.
        """
        goal = max(accuracy, self.column("floor").min() / self.unit(metric))
        times, counts = self.column("time"), self.column("n_timings", 1)
        reached = (self.metric(metric) <= goal) & (times <= self.column("timeout", np.inf))
        if not (reached := reached & (self.column("failed") == 0)).any():
            return Timing()
        first = int(reached.argmax())
        rows = [first, *np.flatnonzero(reached & self.informative & (counts >= counts[first]))]
        k = min(rows, key=lambda row: times[row])
        return Timing(times[k], counts[k], self.column("time_spread")[k])


class Fault(NamedTuple):
    """What is wrong with a solver's results on an instance."""

    instance: str
    solver: str
    what: str


class Results:
    """`runs[instance][solver]` lists a run per repetition.

    An instance is a dataset, with its objective and seed if the file has several.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.n_superseded = separate_runs(frame)
        self.without_rows = outcomes.recorded(frame)
        crashed = {key.solver for key, why in self.without_rows.items() if why}
        self.solvers = sorted({*self.frame["solver_name"], *crashed})
        self.runs: dict[str, dict[str, list[Run]]] = {}
        self.repetitions: dict[str, list[int]] = {}
        # A lower bound above a value on the same instance: one of the two is false.
        self.contradictions: list[Fault] = []
        for (instance, repetition), rows in self.frame.groupby(["instance", "idx_rep"]):
            runs = {solver: Run(own) for solver, own in rows.groupby("solver_name")}
            self._compare(instance, runs)
            self.repetitions.setdefault(instance, []).append(repetition)
            for solver, run in runs.items():
                self.runs.setdefault(instance, {}).setdefault(solver, []).append(run)
        self._dates = {
            key: self.frame.groupby(key)["run_date"].agg(set).to_dict()
            for key in ("instance", "solver_name")
        }

    def _compare(self, instance: str, runs: dict[str, Run]) -> None:
        """Set the runs' common bound and scale, and note if they cannot all be right."""
        first = next(iter(runs.values()))
        bounds = {f"{name}'s": np.nanmax(run.column("lower_bound")) for name, run in runs.items()}
        bounds["the reference"] = max(run.column("reference", 0.0).max() for run in runs.values())
        bounds["the known"] = first.summary.get("minimum") or 0.0
        values = {name: np.nanmin(run.column("value")) for name, run in runs.items()}
        prover, solver = max(bounds, key=bounds.__getitem__), min(values, key=values.__getitem__)
        bound, best = bounds[prover], values[solver]
        floor = min(run.column("floor").min() for run in runs.values())
        at_zero = max(run.column("value")[0] for run in runs.values())
        for run in runs.values():
            run.bound, run.scale = bound, error_scale(at_zero, best, bound, floor)
        if bound > best * (1 + _ROUNDING) + floor:
            what = f"its value {best:.15g} is below {prover} lower bound {bound:.15g}"
            self.contradictions.append(Fault(instance, solver, what))
        marks = {name: run.summary.get("fingerprint") for name, run in runs.items()}
        known = [(name, mark) for name, mark in marks.items() if mark]
        for name, mark in known[1:]:
            if not np.allclose(mark, known[0][1], rtol=1e-6, atol=0):
                what = f"it ran on other data than {known[0][0]}, under the same name"
                self.contradictions.append(Fault(instance, name, what))

    def any_run(self, instance: str) -> Run:
        """Return one of the instance's runs, for what they all share."""
        return next(iter(self.runs[instance].values()))[0]

    def family(self, instance: str) -> str:
        """Return the instance's kind of problem."""
        return self.any_run(instance).summary.get("family", "unknown")

    @cached_property
    def families(self) -> dict[str, list[str]]:
        """The instances of each kind of problem."""
        families = defaultdict(list)
        for instance in self.runs:
            families[self.family(instance)].append(instance)
        order = {family: k for k, family in enumerate(FAMILIES.values())}
        return dict(sorted(families.items(), key=lambda item: order.get(item[0], len(order))))

    @cached_property
    def drift(self) -> drift.Drift:
        """How much the machine's speed changed while the results were made."""
        return drift.estimate(self.frame)

    @cached_property
    def colours(self) -> dict[str, str]:
        """Each solver's colour. A plot shows the solvers of one kind of problem at most."""
        plots = [
            [solver for solver in self.solvers if any(self.applies(i, solver) for i in instances)]
            for instances in self.families.values()
        ]
        return palette([*plots, *([solver] for solver in self.solvers)])

    def _key(self, instance: str, solver: str) -> outcomes.Key:
        rows = self.any_run(instance).rows
        return outcomes.Key(rows["dataset_name"].iat[0], rows["objective_name"].iat[0], solver)

    @cached_property
    def _methods(self) -> set[str]:
        """The names of our methods when the results were made. Later ones may have been a user's then."""
        names = (self.any_run(instance).summary.get("applies", ()) for instance in self.runs)
        return set().union(*names) or set(METHODS)

    def is_library(self, solver: str) -> bool:
        """Say whether a solver is an outside library, with all its work on the clock."""
        return base_name(solver) not in self._methods and is_wholly_timed(solver)

    def was_asked(self, instance: str, solver: str) -> bool:
        """Say whether one `benchopt run` had both. In a merged file, that need not be so."""
        dates = self._dates["instance"][instance] & self._dates["solver_name"].get(solver, set())
        return bool(dates) or self._key(instance, solver) in self.without_rows

    def applies(self, instance: str, solver: str) -> bool:
        """Say whether the solver should have run. benchopt leaves no rows for a skip or a crash.

        `without_rows` tells the two apart. For older files, the Objective's summary says where our methods
        apply. A solver that would have left rows even if it had raised has skipped. Any other applies where
        it ran on the same family.
        """
        if solver in self.runs[instance]:
            return True
        if (key := self._key(instance, solver)) in self.without_rows:
            return self.without_rows[key] is not None
        if not self.was_asked(instance, solver):
            return False
        summary = self.any_run(instance).summary
        if (known := summary.get("applies", {}).get(base_name(solver))) is not None:
            return known and not any(f"{key}=" in solver for key in summary["unusable_options"])
        kin = (self.runs[other].get(solver, []) for other in self.families[self.family(instance)])
        return any(not run.records_failures for runs in kin for run in runs)

    def crash(self, instance: str, solver: str) -> str | None:
        """Say how a solver failed, if benchopt reported a failure that left no rows."""
        return self.without_rows.get(self._key(instance, solver))

    def failure(self, instance: str, solver: str) -> str | None:
        """Say why a solver that applies failed on some repetition, if it did."""
        runs = self.runs[instance].get(solver, [])
        if len(runs) < len(self.repetitions[instance]):
            return self.crash(instance, solver) or "it left no results"
        return next((run.failure for run in runs if run.failure), None)

    @cached_property
    def failures(self) -> list[Fault]:
        """Each `failure` of a solver that applies."""
        pairs = ((i, s) for i in self.runs for s in self.solvers if self.applies(i, s))
        return [Fault(*pair, why) for pair in pairs if (why := self.failure(*pair))]

    def timings(
        self, instance: str, solver: str, accuracy: float, metric: str = "suboptimality"
    ) -> list[Timing]:
        """Return the time to an accuracy on each repetition; infinity where it was not reached."""
        found = {
            int(run.column("idx_rep")[0]): run.timing(accuracy, metric)
            for run in self.runs[instance].get(solver, [])
        }
        return [found.get(repetition, Timing()) for repetition in self.repetitions[instance]]

    def times(
        self, instance: str, solver: str, accuracy: float, metric: str = "suboptimality"
    ) -> Array:
        """Return the seconds of `timings`."""
        return np.array([t.seconds for t in self.timings(instance, solver, accuracy, metric)])
