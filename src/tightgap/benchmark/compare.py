"""The run files of `tightgap compare`."""

from pathlib import Path
from typing import Any

import click
from benchopt.benchmark import Benchmark

from tightgap.benchmark import running
from tightgap.benchmark.user_data import from_files

DEFAULT_TIMEOUT = 5  # seconds


def _installed_solvers(benchmark: Benchmark) -> list[str]:
    solvers = benchmark.get_solvers()
    missing = [solver.name for solver in solvers if not solver.is_installed(quiet=True)]
    if missing:
        print(f"Not installed, and left out: {', '.join(missing)}")
    return [solver.name for solver in solvers if solver.name not in missing]


def config(
    folder: Path, dataset: dict[str, Any], solvers: list[str] | None, timeout: int | None
) -> dict[str, Any]:
    """Return the run file for a race on one file, or without a `dataset` that of the tour.

    `dataset` has parameters of the `file` dataset. The file is read here first, so that a mistake in it
    is reported at once, and without benchopt's traceback.
    """
    if not (folder / "objective.py").is_file():
        raise ValueError(f"{folder} is not a benchmark folder; `tightgap init` writes one")
    if timeout is not None and timeout < 1:
        raise ValueError(f"--timeout must be at least 1 second, got {timeout}")
    found, benchmark = running.read_config("tour"), Benchmark(folder)
    try:
        benchmark.check_solver_patterns(solvers)
    except click.BadParameter as error:
        raise ValueError(f"--solver: {error.message}") from None
    if dataset:
        from_files(**dataset)
        # To benchopt a list is a grid, so each value is a list of one.
        found["dataset"] = [{"file": {key: [value] for key, value in dataset.items()}}]
        found |= {"n-repetitions": 1, "timeout": DEFAULT_TIMEOUT}
        solvers = solvers or _installed_solvers(benchmark)
    return found | {key: new for key, new in (("solver", solvers), ("timeout", timeout)) if new}
