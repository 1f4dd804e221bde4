from typing import Any

import numpy as np

import tightgap as tg
from tightgap.benchmark.plugins import CallSolver
from tightgap.simulate.instance import N_FOLDS, Instance


class Solver(CallSolver):
    """tightgap's fastest method for each problem, called as the other libraries are."""

    name = "auto"
    certifies = True

    def solve(self, instance: Instance, tol: float) -> Any:
        if instance.strengths is not None:
            results = tg.path(instance.problem(), instance.strengths, tol=tol)
            return np.transpose([result.coef for result in results])
        if instance.task != "solve":
            from tightgap.estimators import Lasso, LassoCV

            alpha = instance.options["l1"] / len(instance.y)
            model = LassoCV(cv=N_FOLDS, tol=tol) if instance.task == "cv" else Lasso(alpha, tol=tol)
            model.fit(instance.X, instance.y)
            return {"coef": model.coef_, "intercept": model.intercept_}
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
