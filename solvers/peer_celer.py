from typing import Any

import numpy as np

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """celer: working sets and dual extrapolation."""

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
    )

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        self.groups = peers.group_lists(options.get("groups"), n_columns)

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        import celer
        from celer.homotopy import mtl_path

        if instance.is_logistic:  # its estimator would store X by row, and then by column again
            X, signs = peers.narrowed(instance.X), np.where(instance.y == 1, 1.0, -1.0)
            settings = {"tol": tol, "max_iter": 1000, "p0": self.p0, "use_PN": True}
            path = celer.celer_path(X, signs, "logreg", alphas=[instance.options["l1"]], **settings)
            return {"coef": path[1][:, 0]}
        keywords = peers.estimator_keywords(instance, tol) | {"max_iter": 1000, "p0": self.p0}
        if instance.strengths is not None:
            (X, y), alphas = peers.centred(instance), instance.strengths / len(instance.y)
            settings = {"tol": tol, "max_iter": 1000, "p0": self.p0, "prune": True}
            return {"coef": celer.celer_path(X, y, "lasso", alphas=alphas, **settings)[1]}
        if instance.y.ndim == 2:  # its MultiTaskLasso estimator fails with scikit-learn 1.9
            X, y = peers.centred(instance)
            alpha = keywords.pop("alpha")
            del keywords["fit_intercept"]
            path = mtl_path(X, y.astype(X.dtype), alphas=[alpha], **keywords)[1]
            return {"coef": path[:, :, 0].T}
        if instance.kind == "group":
            return peers.fit(celer.GroupLasso(self.groups, **keywords), instance)
        estimator = celer.ElasticNet if "l1_ratio" in keywords else celer.Lasso
        return peers.fit(estimator(**keywords), instance)
