"""Print what docs/speed.md says beyond the race: larger problems, iterations and start-up."""

import argparse
import compileall
import itertools
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

import tightgap as tg
from tightgap.benchmark.real_data import photograph
from tightgap.benchmark.tables import duration, two_digits
from tightgap.driver import iterates
from tightgap.estimators import Lasso, LassoCV
from tightgap.kernels.threads import streaming
from tightgap.registry import select
from tightgap.simulate import brain, known_minimiser, meeg, sensing
from tightgap.simulate.everyday import dense_table, everyday, texts
from tightgap.simulate.instance import penalised

STARTUP_TURNS = 5


def _seconds(call: Callable[[], Any], budget: float = 1.0) -> float:
    """Return the median time of as many calls as fit the budget."""
    time.sleep(0.2)
    times: list[float] = []
    while sum(times) < budget:
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def _peak(call: Callable[[], Any]) -> tuple[Any, float, float]:
    """Return a warm call's result, its time, and the most bytes that it allocated."""
    call()  # compiling takes both time and memory
    tracemalloc.start()
    began = time.perf_counter()
    result = call()
    elapsed, peak = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, elapsed, peak


def _tenfold_cases() -> Iterator[tuple[str, Any, Callable[[], Any]]]:
    """Yield a name, the data that memory is measured against, and a call."""
    for name, table in (
        ("1,000,000 × 100", lambda: dense_table(10**6, 100, 20, 0.5, 0)),
        ("9,500 × 3,160", lambda: dense_table(9500, 3160, 950, 0.8, 0)),
        ("3,160 × 63,000", lambda: dense_table(3160, 63_000, 95, 0.5, 0)),
        ("text, 200,000 × 470,000", lambda: texts(200_000, 470_000, 2000, 0)),
    ):
        X, y = table()
        alpha = 0.02 * np.abs(X.T @ (y - y.mean())).max() / len(y)
        yield f"`Lasso`, {name}", X, partial(Lasso(alpha).fit, X, y)
    X, y = dense_table(200_000, 200, 30, 0.5, 0)
    yield "`LassoCV`, 200,000 × 200", X, partial(LassoCV().fit, X, y)
    path = everyday(*dense_table(950, 31_600, 95, 0.5, 0), "path", 0.01)
    yield "a path, 950 × 31,600", path.X, lambda: tg.path(path.problem(), cast(Any, path.strengths))
    graph = brain.subjects(brain.grey_matter_mask(1.85), 199, 0.1, (1, 0, 5), 0, isotropic=False)
    for name, instance in (
        (f"ℓ1 + TV on a graph of {graph.X.shape[1]:,} voxels", graph),
        ("a signal of 10⁷ samples", photograph("camera", 3162, "chain", 0.1, 0.05, 0)),
        ("an 810² image, anisotropic", photograph("camera", 810, "anisotropic", 0.1, 0.05, 0)),
        ("an 810² image, isotropic", photograph("camera", 810, "isotropic", 0.1, 0.05, 0)),
        ("a 256² image, isotropic, tv = 1", photograph("camera", 256, "isotropic", 0.1, 1.0, 0)),
    ):
        data = instance.y if instance.X is None else instance.X
        yield name, data, lambda instance=instance: tg.solve(instance.problem())  # type: ignore[misc]


def tenfold() -> None:
    """The race's everyday and specialist cases with ten times the entries, certified to 1e-6."""
    print("| case | time | extra memory, over X or the signal |\n| --- | ---: | ---: |")
    for name, data, call in _tenfold_cases():
        size = data.nbytes if isinstance(data, np.ndarray) else 12 * data.nnz
        with warnings.catch_warnings():
            warnings.simplefilter("error", tg.ConvergenceWarning)
            _, elapsed, peak = _peak(call)
        print(f"| {name} | {duration(elapsed)} | {two_digits(peak / size)} |", flush=True)


def iterations() -> None:
    """An iteration's time over that of the dense products that it needs, done by numpy."""
    lasso = sensing.compressed_sensing(16384, 32, 16, 0.1)
    ball = sensing.sparse_recovery(512, 16384, 32, radius=0.8)
    grid = brain.subjects(brain.grey_matter_mask(4), 199, 0.01, n_covariates=0)
    chain = known_minimiser.known_minimiser(632, 1514)
    small = known_minimiser.known_minimiser(200, 200)
    small_lasso = penalised("lasso", small.X, small.y, 0.01)
    on_structures = dict.fromkeys(
        ("conesta", "smoothed-fista", "chambolle-pock", "admm", "excessive-gap"), 2
    )
    table = [
        ("Lasso", small_lasso, {"ista": 2, "fista": 2, "cd": 2, "admm": 2}),
        ("chain", small, on_structures),
        ("Lasso", lasso, {"ista": 2, "fista": 2, "admm": 2, "vanilla-fw": 1}),
        ("M/EEG", meeg.evoked_response(meeg.lead_field()[0], 20, 10, 0.1), {"fista": 2, "admm": 2}),
        ("ℓ1 ball", ball, {"fista": 2, "forward-greedy": 1, "fb-greedy": 1}),
        ("chain", chain, on_structures),
        ("4 mm mask", grid, on_structures),
    ]
    print("| problem | an iteration, over its dense products |\n| --- | --- |")
    for name, instance, needs in table:
        X, y, cells = instance.X, instance.y, []
        product = _seconds(lambda X=X, y=y: [X @ (X.T @ y) for _ in range(20)], 0.5) / 40
        square = np.ones((len(y), len(y)))
        solve = _seconds(lambda A=square, y=y: [A @ (A.T @ y) for _ in range(20)], 0.2) / 20
        for method, count in needs.items():
            problem = instance.problem()
            floor = count * product + solve * (method in ("admm", "excessive-gap"))
            tg.solve(problem, method, max_iter=12)
            with streaming(True):
                points = filter(None, iterates(problem, *select(problem, method, {}), 1e-6))
                list(itertools.islice(points, 40))  # past the factorisation
                each = _seconds(lambda points=points: list(itertools.islice(points, 20)), 0.6) / 20
            cells.append(f"`{method}` {each / floor:.1f}")
        print(f"| {name}, {X.shape[0]} × {X.shape[1]} | {', '.join(cells)} |", flush=True)


def large() -> None:
    """The paper's brain, a million sparse columns, and ten times the columns."""
    instance = brain.subjects(brain.grey_matter_mask(1.5, 0.58), 199, 0.01)
    X, y = instance.X, instance.y
    product = _seconds(lambda: X.T @ y)
    result, elapsed, peak = _peak(lambda: tg.solve(instance.problem(), tol=1e-4))
    print(
        f"- {X.shape[0]} × {X.shape[1]} voxels to 1e-4: {result.status} in {elapsed:.0f} s, the time "
        f"of {elapsed / product:.0f} products, with {peak / X.nbytes:.2f} X of extra memory.",
        flush=True,
    )
    for reg in (0.1, 0.01):
        instance = sensing.sparse_design(20_000, 1_000_000, 10**7, 1000, reg)
        result, elapsed, peak = _peak(lambda instance=instance: tg.solve(instance.problem()))
        print(
            f"- Sparse 20,000 × 1,000,000 with 10⁷ entries at {reg}: {result.status} in "
            f"{elapsed:.1f} s, {np.count_nonzero(result.coef)} non-zeros, {peak / 1e6:.0f} MB.",
            flush=True,
        )
    for p in (16_384, 163_840):
        instance = sensing.compressed_sensing(p, 32, 16, 0.1)
        result, elapsed, peak = _peak(lambda instance=instance: tg.solve(instance.problem()))
        per_pass = duration(elapsed / (result.n_iter + 1))
        print(f"- Lasso, 512 × {p}: {per_pass} per pass, {peak / 1e6:.0f} MB.", flush=True)


def startup() -> None:
    """A whole process that imports a library and solves one Lasso. The libraries take turns."""
    data = "import numpy as np; X = np.random.default_rng(0).standard_normal((100, 1000))"
    data += "; y = X[:, :9].sum(axis=1)"
    ours = "import tightgap as tg; tg.solve(tg.LassoProblem(X, y, 1.0))"
    theirs = "import skglm; skglm.Lasso(0.01, fit_intercept=False).fit(X, y)"
    # pip writes an installed package's bytecode, as it has for skglm, but not that of an editable one.
    compileall.compile_dir(Path(tg.__file__).parent, quiet=1)
    calls = {"tightgap": ours, "skglm": theirs}
    times: dict[str, list[list[float]]] = {name: [] for name in calls}
    for _ in range(STARTUP_TURNS):
        for name, call in calls.items():
            with tempfile.TemporaryDirectory() as cache:
                command = [sys.executable, "-c", f"{data}; {call}"]
                environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
                process = partial(subprocess.run, command, env=environment, check=True)
                times[name].append([_seconds(process, 1e-9) for _ in ("first", "later")])
    for name, turns in times.items():
        first, later = np.median(turns, axis=0)
        print(f"- {name}: {first:.1f} s first, then {later:.2f} s.")


def main() -> None:
    """Run the chosen parts."""
    parts = {part.__name__: part for part in (tenfold, iterations, large, startup)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts), action="append")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.only or parts:
        print(f"\n{parts[name].__doc__}\n", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
