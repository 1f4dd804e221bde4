"""Running benchopt on a copy of the benchmark."""

import pandas as pd
from conftest import run

from tightgap.cli import main

# FISTA for the Lasso, as a user would write it, with ways to break it.
PLUGIN = """
import numpy as np
from tightgap.benchmark.plugins import IterativeSolver

class Solver(IterativeSolver):
    name = "{name}"
    kinds = ("lasso",)

    def iterate(self, instance):
        X, y, l1 = instance.X, instance.y, instance.options["l1"]
        step, w = {step} / np.linalg.norm(X, 2) ** 2, np.zeros(X.shape[1])
        z = w
        for k in range(10**6):
            assert k < {crash_at}, "<b>broken</b>"
            v = z + step * X.T @ (y - X @ z)
            w, old = np.sign(v) * np.maximum(np.abs(v) - step * l1, 0), w
            z = w + {momentum} * k / (k + 3) * (w - old)
            yield w
"""


def new_benchmark(folder):
    assert main(["init", str(folder)]) == 0
    return folder


def write_solver(folder, name, step=1, momentum=1, crash_at=10**6):
    source = PLUGIN.format(name=name, step=step, momentum=momentum, crash_at=crash_at)
    (folder / "solvers" / f"{name}.py").write_text(source)


def benchopt_run(folder, *arguments, output="results", plot=False):
    flags = "--no-display" if plot else "--no-plot", "--output", output
    run("-m", "benchopt", "run", folder, *arguments, *flags, cwd=folder)
    return pd.read_parquet(folder / "outputs" / f"{output}.parquet")
