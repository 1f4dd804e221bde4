"""The run files of `tightgap compare`."""

from pathlib import Path
from typing import Any

import click
from benchopt.benchmark import Benchmark

from tightgap.benchmark import running, template
from tightgap.benchmark.user_data import from_files

DEFAULT_TIMEOUT = 5  # seconds


def _installed(solvers: list[Any]) -> list[str]:
    missing = [solver.name for solver in solvers if not solver.is_installed(quiet=True)]
    if missing:
        print(f"Not installed, and left out: {', '.join(missing)}")
    return [solver.name for solver in solvers if solver.name not in missing]


def _tour(benchmark: Benchmark) -> dict[str, Any]:
    """Return the folder's tour, with any solvers that the user has added to the folder."""
    tour, shipped = (
        running.read_config(benchmark.benchmark_dir, "tour"),
        template.folder() / "solvers",
    )
    added = [s for s in benchmark.get_solvers() if not (shipped / s._module_filename.name).exists()]
    return tour | {"solver": list(dict.fromkeys([*tour["solver"], *_installed(added)]))}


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
    benchmark = Benchmark(folder)
    try:
        benchmark.check_solver_patterns(solvers)
    except click.BadParameter as error:
        raise ValueError(
            f"--solver: {error.message}".replace(":\n-", ":").replace("\n-", ",")
        ) from None
    if not dataset:
        tour = _tour(benchmark)
        return tour | {"solver": solvers or tour["solver"], "timeout": timeout or tour["timeout"]}
    problem = from_files(**dataset).problem()
    if problem.is_solved_by(problem.zero()):
        raise ValueError("the answer is w = 0, so there is nothing to race. Is --reg below 1?")
    return {
        "objective": ["tightgap[accuracy=1e-06,max_iter=1000000]"],
        # To benchopt a list is a grid, so each value is a list of one.
        "dataset": [{"file": {key: [value] for key, value in dataset.items()}}],
        "solver": solvers or _installed(benchmark.get_solvers()),
        "timeout": timeout or DEFAULT_TIMEOUT,
    }
