from typing import Any

import numpy as np

import tightgap as tg
from tightgap.benchmark import peers
from tightgap.benchmark.features import features
from tightgap.benchmark.plugins import CallSolver
from tightgap.simulate.instance import N_FOLDS, Instance


def _path(instance: Instance, strengths: np.ndarray, tol: float) -> np.ndarray:
    results = tg.path(instance.problem(), strengths, tol=tol)
    return np.moveaxis(np.array([result.coef for result in results]), 0, -1)


def _net_path(instance: Instance, strengths: np.ndarray, tol: float) -> np.ndarray:
    """`tg.path` holds l2 fixed. `enet_path` scales it, but fits no intercept."""
    from tightgap.estimators import enet_path

    l1_ratio = instance.options["l1"] / (instance.options["l1"] + instance.options["l2"])
    alphas = strengths / (l1_ratio * len(instance.y))
    return enet_path(*peers.centred(instance), l1_ratio=l1_ratio, alphas=alphas, tol=tol)[1]


class Solver(CallSolver):
    """tightgap's fastest method for each problem, called as the other libraries are."""

    name = "auto"
    certifies = True

    def skip(self, instance: Instance, tol: float) -> tuple[bool, str | None]:
        if instance.scales_l2 and (lacking := features(instance) - peers.NET_PATH):
            return True, f"its elastic-net path does not handle: {', '.join(sorted(lacking))}"
        return False, None

    def solve(self, instance: Instance, tol: float) -> Any:
        if instance.strengths is not None:
            along = _net_path if instance.scales_l2 else _path
            return along(instance, instance.strengths, tol)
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
