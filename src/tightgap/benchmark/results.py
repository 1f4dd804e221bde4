"""A benchopt results file, as runs with their errors against the best proved bound."""

import json
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tightgap.benchmark.names import FAMILIES, base_name
from tightgap.kernels.jit import Array

_COLUMNS = (
    "objective_name", "dataset_name", "solver_name", "idx_rep", "stop_val", "time",
    "sampling_strategy", "p_obj_tol", "objective_value", "objective_lower_bound", "objective_gap",
    "objective_floor", "objective_failed", "objective_support_size", "final_results",
)  # fmt: skip


def read_frame(path: Path) -> pd.DataFrame:
    """Read a results file, or the newest one in a folder. Nothing is unpickled."""
    if path.is_dir():
        found = sorted(path.glob("*.parquet"), key=lambda file: file.stat().st_mtime)
        if not found:
            raise ValueError(f"{path} holds no .parquet results file")
        path = found[-1]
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


@dataclass
class Run:
    """One solver on one repetition of one instance."""

    rows: pd.DataFrame
    bound: float = 0.0  # the best lower bound that anyone proved there
    scale: float = 1.0  # what errors are relative to

    def column(self, name: str) -> Array:
        """Return a column, or an objective's metric, as floats."""
        return self.rows[name if name in self.rows else f"objective_{name}"].to_numpy(dtype=float)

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

    def metric(self, name: str) -> Array:
        """Return "gap" or "suboptimality", relative, or any other metric as it is."""
        if name == "suboptimality":
            return (self.column("value") - self.bound) / self.scale
        return self.column(name) / (self.scale if name == "gap" else 1.0)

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

    def time_to(self, accuracy: float) -> float:
        """Return the least time at which the suboptimality is within `accuracy`, or infinity."""
        goal = max(accuracy, self.column("floor")[0] / self.scale)
        reached = (self.metric("suboptimality") <= goal) & self.informative
        return float(self.column("time")[reached].min(initial=np.inf))


class Results:
    """`runs[instance][solver]` lists a run per repetition. An instance is a dataset and objective."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.solvers = frame, sorted(frame["solver_name"].unique())
        self.runs: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
        self.repetitions: dict[str, list[int]] = defaultdict(list)
        several = frame["objective_name"].nunique() > 1
        keys = ["dataset_name", "objective_name", "idx_rep"]
        for (dataset, objective, repetition), rows in frame.groupby(keys):
            instance = f"{dataset} · {objective}" if several else dataset
            runs = {solver: Run(own) for solver, own in rows.groupby("solver_name")}
            first = next(iter(runs.values()))
            bound = max(rows["objective_lower_bound"].max(), first.summary.get("minimum") or 0.0)
            # Where the minimum is zero, no error is small beside it: use the value at zero.
            best = rows["objective_value"].min()
            vanishes = bound <= first.column("floor")[0]
            scale = (first.column("value")[0] if vanishes else best) or 1.0
            self.repetitions[instance].append(repetition)
            for solver, run in runs.items():
                run.bound, run.scale = bound, scale
                self.runs[instance][solver].append(run)
        self.runs = {instance: dict(runs) for instance, runs in self.runs.items()}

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

    def applies(self, instance: str, solver: str) -> bool:
        """Say whether the solver should have run. benchopt leaves no rows for a skip or a crash.

        The Objective records it for our plugins. Others apply where they ran on the same family.
        """
        if solver in self.runs[instance]:
            return True
        summary = self.any_run(instance).summary
        if (known := summary.get("applies", {}).get(base_name(solver))) is None:
            return any(solver in self.runs[other] for other in self.families[self.family(instance)])
        return known and not any(f"{option}=" in solver for option in summary["unusable_options"])

    def failure(self, instance: str, solver: str) -> str | None:
        """Say why a solver that applies failed on some repetition, if it did."""
        runs = self.runs[instance].get(solver, [])
        if len(runs) < len(self.repetitions[instance]):
            return "it left no results"
        return next((run.failure for run in runs if run.failure), None)

    def times(self, instance: str, solver: str, accuracy: float) -> Array:
        """Return the time to an accuracy on each repetition; infinity where it was not reached."""
        found = {
            int(run.column("idx_rep")[0]): run.time_to(accuracy)
            for run in self.runs[instance].get(solver, [])
        }
        return np.array(
            [found.get(repetition, np.inf) for repetition in self.repetitions[instance]]
        )
