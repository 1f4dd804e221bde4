from typing import Any

import scipy.sparse

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """liblinear's newGLMNET, through scikit-learn. It would penalise an intercept, so it fits none."""

    name = "liblinear"
    parameters = {"threads": [None]}
    handles = (peers.LOGISTIC | {"sample_weight"},)
    test_config = {"dataset": {"name": "classes"}}

    def obstacle(self, instance: Instance) -> str | None:
        return None if instance.is_logistic else "it is for the logistic loss"

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        from sklearn.linear_model import LogisticRegression

        # From scikit-learn 1.8, l1_ratio alone names the penalty.
        is_old = LogisticRegression().l1_ratio is None
        self.penalty = {"penalty": "l1"} if is_old else {"l1_ratio": 1.0}

    def solve(self, instance: Instance, tol: float) -> Any:
        from sklearn.linear_model import LogisticRegression

        X, options = peers.narrowed(instance.X, scipy.sparse.csr_matrix), instance.options
        settings = {"tol": tol, "max_iter": 1000, "fit_intercept": False, "random_state": 0}
        model = LogisticRegression(
            C=1 / options["l1"], solver="liblinear", **self.penalty, **settings
        )
        return model.fit(X, instance.y, options.get("sample_weight")).coef_[0]
