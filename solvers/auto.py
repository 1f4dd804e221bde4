from typing import Any

import tightgap as tg
from tightgap.benchmark.plugins import CallSolver
from tightgap.simulate.instance import Instance


class Solver(CallSolver):
    """tightgap's fastest method for each problem, called as the other libraries are."""

    name = "auto"
    certifies = True

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        result = tg.solve(
            instance.problem(), tol=tol, max_iter=self.iteration_limit, max_time=self.time_limit
        )
        return {
            "coef": result.coef,
            "intercept": result.intercept,
            "dual": result.dual,
            "decomposition": None if result.atoms is None else (result.weights, result.atoms),
            "iterations": result.n_iter,
            "exhausted": not result.converged,
        }
