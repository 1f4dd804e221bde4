from typing import Any

import numpy as np

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


def _on_ball(instance: Instance, n_steps: int = 16) -> Any:
    """Follow the path to the norm tau. It cannot be resumed, so each try has twice the steps."""
    from sklearn.linear_model import lars_path

    tau = instance.options["tau"]
    _, _, W, n_taken = lars_path(
        instance.X, instance.y, method="lasso", max_iter=n_steps, return_n_iter=True
    )
    if (beyond := np.flatnonzero(np.abs(W).sum(axis=0) > tau)).size:
        return peers.onto_ball(W[:, beyond[0] - 1], W[:, beyond[0]], tau)
    return W[:, -1] if n_taken < n_steps else _on_ball(instance, 2 * n_steps)


class Solver(PeerSolver):
    """scikit-learn's LARS homotopy. It is exact, so it has no use for a tolerance."""

    name = "lars"
    parameters = {"threads": [None]}
    handles = ({"lasso", "fit_intercept"}, {"atomic"})

    def solve(self, instance: Instance, tol: float) -> dict[str, Any]:
        from sklearn.linear_model import LassoLars

        if instance.kind == "atomic":
            return {"coef": _on_ball(instance), "exhausted": True}
        keywords = peers.estimator_keywords(instance, tol)
        del keywords["tol"]
        # It allocates a square of side min(max_iter, p). Paths have two or three times min(n, p) steps.
        steps = 500 + 8 * min(instance.X.shape)
        estimator = LassoLars(fit_path=False, max_iter=steps, **keywords)
        answer = peers.fit(estimator, instance, writes=True)  # it swaps columns as they enter
        return {**answer, "exhausted": True}
