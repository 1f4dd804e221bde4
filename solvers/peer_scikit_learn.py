from typing import Any

import scipy.sparse

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import N_FOLDS, Instance


def _path(instance: Instance, strengths: Any, tol: float) -> Any:
    """Call `lasso_path` as scikit-learn's own LassoCV does: on data that is ready, with no checks."""
    from sklearn.linear_model import lasso_path

    n, p = instance.X.shape
    X, y = peers.centred(instance, "K" if n > p else "F")  # with a Gram matrix, any order will do
    y = y.astype(X.dtype, copy=False)
    gram = {"precompute": X.T @ X, "Xy": X.T @ y} if n > p else {"precompute": False}
    settings = {"tol": tol, "max_iter": peers.MANY, "copy_X": False, "check_input": False}
    return lasso_path(X, y, alphas=strengths / n, **gram, **settings)[1]


class Solver(PeerSolver):
    """scikit-learn's coordinate descent. `precompute` applies to a tall, dense X."""

    name = "scikit-learn"
    parameters = {"precompute": [False], "threads": [None]}
    handles = (peers.ELASTIC_NET | {"sample_weight"}, peers.MULTITASK, peers.PATH, peers.CV)

    def obstacle(self, instance: Instance) -> str | None:
        return peers.repeated_path(instance, precompute=self.precompute)  # it chooses for itself

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        from sklearn import linear_model

        if instance.strengths is not None:
            return {"coef": _path(instance, instance.strengths, tol)}
        if instance.task == "cv":
            model = linear_model.LassoCV(cv=N_FOLDS, tol=tol, max_iter=peers.MANY)
            return peers.fit(model, instance)
        keywords = peers.estimator_keywords(instance, tol) | {"max_iter": peers.MANY}
        if instance.y.ndim == 2:
            return peers.fit(linear_model.MultiTaskLasso(**keywords), instance)
        n, p = instance.X.shape
        precompute = self.precompute and n > p and not scipy.sparse.issparse(instance.X)
        estimator = linear_model.ElasticNet if "l1_ratio" in keywords else linear_model.Lasso
        weights = instance.options.get("sample_weight")
        return peers.fit(
            estimator(precompute=precompute, **keywords), instance, sample_weight=weights
        )
