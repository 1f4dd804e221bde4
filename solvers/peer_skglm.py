from typing import Any

import numpy as np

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
        {"lasso", "huber", "poisson", "sparse X", "fit_intercept"},
        {"group", "groups", "l1_within"},  # with an intercept, this penalty raises in skglm 0.5
    )

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        self.groups = peers.group_lists(options.get("groups"), n_columns)
        self.members = np.concatenate(self.groups).astype(np.int32)
        self.bounds = np.cumsum([0, *map(len, self.groups)]).astype(np.int32)

    def _composed(self, instance: Instance, alpha: float, **settings: Any) -> Any:
        """Build an estimator from a datafit, a penalty and a solver, as skglm's examples do."""
        from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

        options = instance.options
        if instance.loss_name == "poisson":
            parts = datafits.Poisson(), penalties.L1(alpha), solvers.ProxNewton(**settings)
        elif instance.loss_name == "huber":
            loss = datafits.Huber(options["loss"].delta)
            parts = loss, penalties.L1(alpha), solvers.AndersonCD(**settings)
        else:
            within = np.full(self.members.size, options["l1_within"] / options["l1"])
            weights, groups = np.ones(len(self.groups)), (self.bounds, self.members)
            penalty = penalties.WeightedL1GroupL2(alpha, weights, within, *groups)
            solver = solvers.GroupBCD(ws_strategy="fixpoint", **settings)
            parts = datafits.QuadraticGroup(*groups), penalty, solver
        estimator = GeneralizedLinearEstimator(*parts)
        estimator.fit_intercept = settings["fit_intercept"]
        return estimator

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        import skglm

        keywords = peers.estimator_keywords(instance, tol) | {"max_iter": 1000, "p0": self.p0}
        # Its tolerance is absolute, in the units of a gradient.
        keywords["tol"] *= keywords["alpha"]
        if instance.loss_name in ("huber", "poisson") or instance.options.get("l1_within"):
            return peers.fit(self._composed(instance, **keywords), instance)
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
