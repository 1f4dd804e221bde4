"""Runs adelie for the race, in an environment of its own, since it needs numpy < 2.

Usage: python adelie_worker.py PROBLEM.npz. Each line of input is a JSON object of settings; the
worker solves, saves the coefficients beside the problem, and prints the seconds that the call took.
"""

import json
import logging
import sys
import time
from typing import Any

import adelie
import numpy as np
import scipy.sparse


def _solve(X: Any, problem: dict[str, Any], tol: float, threads: int, n_steps: int) -> Any:
    """adelie is a path solver: `n_steps` strengths lead to the one that is wanted."""
    y, starts, l1, l2 = problem["y"], problem["starts"], float(problem["l1"]), float(problem["l2"])
    wrap = adelie.matrix.sparse if scipy.sparse.issparse(X) else adelie.matrix.dense
    strength = (l1 + l2) / y.size
    state = adelie.solver.grpnet(
        wrap(X, n_threads=threads),
        (adelie.glm.gaussian if y.ndim == 1 else adelie.glm.multigaussian)(y.astype(X.dtype)),
        groups=starts,
        alpha=l1 / (l1 + l2),
        penalty=np.ones(starts.size, dtype=X.dtype),
        lmda_path=strength * np.geomspace(1, 1 / problem["reg"], n_steps + 1)[-2::-1],
        tol=tol,
        intercept=bool(problem["fit_intercept"]),
        early_exit=False,
        progress_bar=False,
        n_threads=threads,
    )
    return state.betas[-1:].toarray().reshape(X.shape[1], *y.shape[1:])


def main(path: str) -> None:
    """Answer requests until the input ends."""
    logging.disable()
    problem = dict(np.load(path))
    X = (
        problem["X"]
        if "X" in problem
        else scipy.sparse.csc_matrix(scipy.sparse.load_npz(path + ".X.npz"))
    )
    for line in sys.stdin:
        began = time.perf_counter()
        try:
            coef = _solve(X, problem, **json.loads(line))
        except (RuntimeError, ValueError):  # it gave up before the last strength
            coef = np.zeros((X.shape[1], *problem["y"].shape[1:]))
        elapsed = time.perf_counter() - began
        np.save(path + ".coef.npy", coef)
        print(elapsed, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
