from typing import Any

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """scikit-learn's LARS homotopy. It is exact, so it has no use for a tolerance."""

    name = "lars"
    parameters = {"threads": [None]}
    handles = ({"lasso", "fit_intercept"},)

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        from sklearn.linear_model import LassoLars

        keywords = peers.estimator_keywords(instance, tol)
        del keywords["tol"]
        # It allocates a square of side min(max_iter, p). Paths have two or three times min(n, p) steps.
        steps = 500 + 8 * min(instance.X.shape)
        estimator = LassoLars(fit_path=False, max_iter=steps, **keywords)
        answer = peers.fit(estimator, instance, writes=True)  # it swaps columns as they enter
        return {**answer, "exhausted": True}
