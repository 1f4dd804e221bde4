"""Runs that leave no rows: those that a solver skipped, and those in which a plain benchopt solver failed.

benchopt writes nothing for either, so a results file could not tell a skip from a crash. It has no hook
for them either. `watch_runs` therefore wraps the generator from which its runner collects results.
"""

import json
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import benchopt.runner
import pandas as pd

from tightgap.benchmark.names import base_name

COLUMN = "runs_without_rows"  # JSON, in the last row of each run
_FAILURES = {"error": "it raised an error, which benchopt printed", "diverged": "it diverged"}


class Key(NamedTuple):
    """benchopt's names for a run, which cover all its repetitions."""

    dataset: str
    objective: str
    solver: str


class _Watched:
    """Stands in for `benchopt.runner.parallel_run`."""

    def __init__(self, parallel_run: Callable[..., Iterator[Any]]) -> None:
        self.parallel_run = parallel_run

    def __call__(self, *args: Any, **kwargs: Any) -> Iterator[Any]:
        """Pass on each finished run. benchopt prints those, so a skip goes only with a new reason."""
        statuses: dict[Key, str] = {}
        reasons: set[tuple[str, str]] = set()
        last_rows: list[dict[str, Any]] = []
        for finished in self.parallel_run(*args, **kwargs):
            rows, key, status, reason, _ = finished
            key = Key(*key)
            last_rows += rows[-1:]
            if status in _FAILURES or (status == "skip" and key not in statuses):
                statuses[key] = status
            if status != "skip" or (reason and (base_name(key.solver), reason) not in reasons):
                yield finished
            reasons.add((base_name(key.solver), reason))
        if n_skipped := list(statuses.values()).count("skip"):
            print(
                f"Pairs of a solver and a dataset that did not apply, and were skipped: {n_skipped}"
            )
        # A merge may drop any one run, so all of them carry the failures. The many skips are kept once.
        record = [[*key, status] for key, status in statuses.items()]
        failures = json.dumps([entry for entry in record if entry[-1] != "skip"])
        for row in last_rows:
            row[COLUMN] = json.dumps(record) if row is last_rows[-1] else failures


def watch_runs() -> None:
    """Have `benchopt run` record such runs, and keep quiet about solvers for other kinds of problem."""
    runner = benchopt.runner
    if not isinstance(runner.parallel_run, _Watched):
        runner.parallel_run = _Watched(runner.parallel_run)


def recorded(frame: pd.DataFrame) -> dict[Key, str | None]:
    """Return why each recorded run failed, or None if it was skipped.

    In a merged file, a record gives way to a later run of the same thing. Older files have no records.
    """
    if COLUMN not in frame:
        return {}
    dates = frame.groupby([f"{part}_name" for part in Key._fields])["run_date"].max().to_dict()
    found = {}
    for date, cell in sorted(
        frame[["run_date", COLUMN]].dropna().drop_duplicates().itertuples(index=False)
    ):
        for *names, status in json.loads(cell):
            if dates.get(key := Key(*names), date) <= date:
                found[key] = _FAILURES.get(status)
    return found


def renamed(frame: pd.DataFrame, rename: Callable[[str], str]) -> pd.DataFrame:
    """Return the results with each name of a dataset, an objective or a solver replaced."""

    def in_record(cell: str) -> str:
        return json.dumps([[*map(rename, names), status] for *names, status in json.loads(cell)])

    columns = {f"{part}_name": frame[f"{part}_name"].map(rename) for part in Key._fields}
    if COLUMN in frame:
        columns[COLUMN] = frame[COLUMN].map(in_record, na_action="ignore")
    return frame.assign(**columns)
