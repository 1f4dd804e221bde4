from typing import Any

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """skglm: working sets and Anderson-accelerated coordinate descent."""

    name = "skglm"
    needs = ("skglm",)
    requirements = ["pip::skglm"]
    parameters = {"p0": [10], "threads": [None]}
    handles = (
        peers.ELASTIC_NET,
        peers.WEIGHTED_LASSO | {"zero weights"},
        peers.MULTITASK | {"sparse X"},
        peers.GROUPS,
        peers.LOGISTIC | {"fit_intercept"},
    )

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        self.groups = peers.group_lists(options.get("groups"), n_columns)

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        import skglm

        keywords = peers.estimator_keywords(instance, tol) | {"max_iter": 1000, "p0": self.p0}
        keywords["tol"] *= keywords[
            "alpha"
        ]  # its tolerance is absolute, in the units of a gradient
        if instance.is_logistic:
            del keywords["p0"]  # this estimator has none
            return peers.fit(skglm.SparseLogisticRegression(**keywords), instance)
        if instance.y.ndim == 2:
            return peers.fit(skglm.MultiTaskLasso(**keywords), instance)
        if instance.kind == "group":
            return peers.fit(skglm.GroupLasso(self.groups, **keywords), instance)
        if "weights" in keywords:
            return peers.fit(skglm.WeightedLasso(**keywords), instance)
        estimator = skglm.ElasticNet if "l1_ratio" in keywords else skglm.Lasso
        return peers.fit(estimator(**keywords), instance)
