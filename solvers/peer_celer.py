from typing import Any

import numpy as np
from scipy.optimize import brentq

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance

STRIDE = 4  # by which the search lowers the strength, until the radius is bracketed
WEAKEST = 1e-9  # of the strength that gives zero. Below, the ball counts as inactive.


def _on_ball(instance: Instance, tol: float, p0: int) -> Any:
    """Search for the strength whose Lasso solution has the norm tau, by Brent's method with warm starts.

    The answer lies between the nearest solutions on either side. Its error is about the square of theirs.
    """
    from celer import celer_path

    X, y, tau = np.asfortranarray(instance.X), instance.y, instance.options["tau"]
    alpha = top = np.abs(X.T @ y).max() / len(y)
    solutions, settings = {top: np.zeros(X.shape[1])}, {"tol": tol, "p0": p0, "prune": True}

    def excess(alpha: float) -> float:
        if alpha not in solutions:
            nearest = solutions[min(solutions, key=lambda known: abs(known - alpha))]
            start = nearest.astype(X.dtype) if nearest.any() else None
            path = celer_path(X, y, "lasso", alphas=[alpha], coef_init=start, **settings)
            solutions[alpha] = path[1][:, 0]
        return np.abs(solutions[alpha]).sum() - tau

    while excess(alpha) < 0 and alpha > WEAKEST * top:
        alpha /= STRIDE
    if excess(alpha) <= 0:
        return solutions[alpha]
    brentq(excess, alpha, STRIDE * alpha, xtol=tol**0.5 * alpha, disp=False)
    inside = max((known for known in solutions if excess(known) <= 0), key=excess)
    outside = min((known for known in solutions if excess(known) > 0), key=excess)
    return peers.onto_ball(solutions[inside], solutions[outside], tau)


class Solver(PeerSolver):
    """celer: working sets and dual extrapolation. On the ℓ1 ball, a search finds the Lasso's strength."""

    name = "celer"
    needs = ("celer",)
    parameters = {"p0": [10], "threads": [None]}
    handles = (
        peers.ELASTIC_NET,
        peers.WEIGHTED_LASSO,
        peers.MULTITASK,
        peers.GROUPS,
        peers.PATH,
        peers.LOGISTIC,
        {"atomic"},
    )

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        self.groups = peers.group_lists(options.get("groups"), n_columns)

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        import celer
        from celer.homotopy import mtl_path

        if instance.kind == "atomic":
            return {"coef": _on_ball(instance, tol, self.p0)}
        if instance.is_logistic:  # its estimator would store X by row, and then by column again
            X, signs = peers.narrowed(instance.X), np.where(instance.y == 1, 1.0, -1.0)
            settings = {"tol": tol, "max_iter": 1000, "p0": self.p0, "use_PN": True, "prune": True}
            path = celer.celer_path(X, signs, "logreg", alphas=[instance.options["l1"]], **settings)
            return {"coef": path[1][:, 0]}
        keywords = peers.estimator_keywords(instance, tol) | {"max_iter": 1000, "p0": self.p0}
        if instance.strengths is not None:
            (X, y), alphas = peers.centred(instance, "F"), instance.strengths / len(instance.y)
            settings = {"tol": tol, "max_iter": 1000, "p0": self.p0, "prune": True}
            return {"coef": celer.celer_path(X, y, "lasso", alphas=alphas, **settings)[1]}
        if instance.y.ndim == 2:  # its MultiTaskLasso estimator fails with scikit-learn 1.9
            X, y = peers.centred(instance, "F")
            alpha = keywords.pop("alpha")
            del keywords["fit_intercept"]
            path = mtl_path(X, y.astype(X.dtype), alphas=[alpha], **keywords)[1]
            return {"coef": path[:, :, 0].T}
        if instance.kind == "group":
            return peers.fit(celer.GroupLasso(self.groups, **keywords), instance)
        estimator = celer.ElasticNet if "l1_ratio" in keywords else celer.Lasso
        return peers.fit(estimator(**keywords), instance)
