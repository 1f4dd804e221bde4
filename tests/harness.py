"""Running benchopt on a copy of the benchmark."""

import os

import pandas as pd
import pytest
from conftest import run
from scipy.sparse.linalg import aslinearoperator

from tightgap.benchmark import template
from tightgap.cli import main
from tightgap.simulate.instance import Instance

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

# A solver that uses none of our base classes. It spoils its inputs, and looks for the truth.
PLAIN = """
import numpy as np
from benchopt import BaseSolver
from tightgap.benchmark.criterion import GapCriterion

class Solver(BaseSolver):
    name = "plain"
    stopping_criterion = GapCriterion(strategy="tolerance")

    def set_objective(self, instance, tol):
        self.instance = instance

    def run(self, tol):
        self.instance.X *= 2
        self.instance.options["l1"] = 0.0

    def get_result(self):
        truth = self.instance.truth
        return {"coef": np.zeros(self.instance.coef_shape) if truth is None else truth}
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


def instance_of(case):
    problem = case.problem()
    built = {key: getattr(problem, key) for key in ("atoms", "structure") if key in case.options}
    X = aslinearoperator(case.X) if case.is_operator else case.X
    return Instance(case.kind, X, case.y, case.options | built)


def peer(name, **parameters):
    """Return one of our peers' plugins. CI must have them all; elsewhere, some may be missing."""
    plugin = template.peer(name)
    if not plugin.is_installed(raise_on_not_installed="CI" in os.environ):
        pytest.skip(f"{name} is not installed")
    return plugin.get_instance(**parameters)
