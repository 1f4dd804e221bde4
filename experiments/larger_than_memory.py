"""Solve a path on simulated genotypes in an HDF5 file, under a cap on memory. Linux only.

Each size runs in a process of its own, whose data segment is capped as `ulimit -d` would cap it.
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import h5py
import numpy as np
import psutil

import tightgap as tg
from tightgap.estimators import LassoCV
from tightgap.simulate.genotypes import fill_genotypes

_N_CAUSAL, _LOWEST = 200, 0.05  # markers with an effect, and the last strength over the first


def write(path: Path, n: int, p: int) -> None:
    """Simulate the genotypes X and the trait y. A chunk is a megabyte at most."""
    with h5py.File(path, "w") as file:
        X = file.create_dataset("X", (n, p), np.int8, chunks=(min(n, 4000), min(p, 256)))
        file["y"] = fill_genotypes(X, min(_N_CAUSAL, p), seed=0)


def measure(path: Path, cap: int, is_cv: bool) -> str:
    """Return a row of the table. Passes are the bytes that the process reads, over the size of X."""
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    process = psutil.Process()
    with h5py.File(path) as file:
        X, y = file["X"], file["y"][:]
        LassoCV(eps=_LOWEST, cv=2).fit(X[:500, :500], y[:500])  # this loads most of the kernels
        before, read, began = (
            process.memory_info().rss,
            process.io_counters().read_chars,
            time.time(),
        )
        if is_cv:
            coef, what = LassoCV(eps=_LOWEST).fit(X, y).coef_, "`LassoCV`, 5 folds"
        else:
            problem = tg.LassoProblem(X, y, 1.0, fit_intercept=True)
            results = tg.path(problem, problem.max_strength() * np.geomspace(1, _LOWEST, 100))
            coef, what = results[-1].coef, f"a path, {sum(r.converged for r in results)} certified"
        seconds, passes = time.time() - began, (process.io_counters().read_chars - read) / X.nbytes
        peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        cells = f"{X.shape[0]:,} × {X.shape[1]:,}", f"{X.nbytes / 1e9:.2g} GB", what
    figures = np.count_nonzero(coef), f"{passes:.1f}", f"{seconds:.0f} s"
    memory = f"{peak / 1e6:.0f} MB", f"{(peak - before) / 1e6:.0f} MB"
    return f"| {' | '.join(map(str, (*cells, *figures, *memory)))} |"


def main() -> None:
    """Print the table of docs/cluster.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=40_000)
    parser.add_argument("--columns", type=int, nargs="+", default=[12_000, 120_000])
    parser.add_argument("--cap", type=float, default=1.2e9, help="in bytes")
    parser.add_argument("--folder", help="where to write the file for a while")
    arguments = parser.parse_args()
    print("| X | on disk | call | non-zeros | passes | time | peak memory | added by the call |")
    print("| --- | ---: | --- | ---: | ---: | ---: | ---: | ---: |")
    for p in arguments.columns:
        with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            write(path := Path(folder) / "genotypes.h5", arguments.rows, p)
            for is_cv in False, True:
                with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                    print(
                        pool.submit(measure, path, int(arguments.cap), is_cv).result(), flush=True
                    )


if __name__ == "__main__":
    main()
