from typing import Any

import numpy as np

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """glum: proximal Newton steps, with coordinate descent on each Hessian.

    It is made for a tall X, and keeps a p × p Hessian. On thousands of columns a call takes seconds to
    minutes and cannot be interrupted, hence `most_columns`.
    """

    name = "glum"
    needs = ("glum",)
    requirements = ["pip::glum"]
    parameters = {"most_columns": [2000], "threads": [None]}
    handles = (
        peers.ELASTIC_NET - {"positive"} | {"sample_weight", "logistic"},
        peers.PATH | peers.LOGISTIC_PATH,
    )

    def obstacle(self, instance: Instance) -> str | None:
        is_wide = instance.X.shape[1] > self.most_columns
        return f"X has more than most_columns={self.most_columns} columns" if is_wide else None

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        from glum import GeneralizedLinearRegressor

        keywords = {"l1_ratio": 1.0} | peers.estimator_keywords(instance, tol)
        # Its tolerance is absolute, in the units of a gradient.
        keywords["gradient_tol"] = keywords.pop("tol") * keywords["alpha"]
        if instance.strengths is not None:
            keywords |= {"alpha": list(instance.strengths / len(instance.y)), "alpha_search": True}
        family = "binomial" if instance.is_logistic else "gaussian"
        model = GeneralizedLinearRegressor(family=family, max_iter=1000, **keywords)
        y = np.asarray(instance.y == 1, float) if instance.is_logistic else instance.y
        model.fit(peers.narrowed(instance.X), y, instance.options.get("sample_weight"))
        if instance.strengths is not None:
            return {"coef": model.coef_path_.T}
        return {"coef": model.coef_, "intercept": model.intercept_ if model.fit_intercept else None}
