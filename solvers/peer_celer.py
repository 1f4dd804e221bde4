from typing import Any

import numpy as np

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance

STRIDE, MOST_TRIALS = (
    4,
    40,
)  # of the search: its factor until the radius is bracketed, and its solves


def _on_ball(instance: Instance, tol: float, p0: int) -> Any:
    """Search for the strength whose solution has the norm tau, by regula falsi with warm starts."""
    from celer import celer_path

    X, y, tau = np.asfortranarray(instance.X), instance.y, instance.options["tau"]
    settings = {"tol": tol**2, "max_iter": 1000, "p0": p0, "prune": True}
    high, inside = np.abs(X.T @ y).max() / len(y), np.zeros(X.shape[1])
    low, outside, w, alpha = 0.0, None, inside, high / STRIDE
    for _ in range(MOST_TRIALS if high and tau else 0):
        start = w.astype(X.dtype) if w.any() else None
        w = celer_path(X, y, "lasso", alphas=[alpha], coef_init=start, **settings)[1][:, 0]
        if (norm := np.abs(w).sum()) <= tau:
            high, inside = alpha, w
        else:
            low, outside = alpha, w
        if outside is None:
            alpha /= STRIDE
            continue
        if abs(norm - tau) <= tol * tau:
            break
        share = (tau - np.abs(inside).sum()) / (np.abs(outside).sum() - np.abs(inside).sum())
        alpha = high + share * (low - high)
    return inside if outside is None else peers.onto_ball(inside, outside, tau)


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
