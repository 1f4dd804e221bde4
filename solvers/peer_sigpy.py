from typing import Any

import numpy as np

from tightgap.benchmark.plugins import PeerSolver
from tightgap.linear.checked import is_operator
from tightgap.simulate.instance import Instance
from tightgap.simulate.mri import Torus


def _as_linop(forward: Any, backward: Any, oshape: Any, ishape: Any) -> Any:
    """Return the sigpy operator that applies `forward`, and whose adjoint applies `backward`."""
    import sigpy

    class Operator(sigpy.linop.Linop):
        def _apply(self, values: np.ndarray) -> np.ndarray:
            return forward(values.ravel()).reshape(oshape)

        def _adjoint_linop(self) -> Any:
            return _as_linop(backward, forward, ishape, oshape)

    return Operator(oshape, ishape)


class Solver(PeerSolver):
    """sigpy's LinearLeastSquares, set up as in its MRI apps: FISTA for ℓ1, and primal-dual for TV.

    sigpy gets the operator that every solver gets, which spares it the shifts and the unsampled
    frequencies of its own SENSE operator. `sigma` is the dual step size for TV.
    """

    name = "sigpy"
    needs = ("sigpy",)
    requirements = ["pip::sigpy"]
    parameters = {"sigma": [1.0], "max_power_iter": [30], "threads": [None]}
    handles = ({"lasso", "operator", "complex"}, {"tv", "operator", "complex", "Graph structure"})
    test_config = {"dataset": {"name": "mri"}}

    def obstacle(self, instance: Instance) -> str | None:
        # Once sigpy's soft threshold has seen a complex array, it makes real arrays complex too.
        if not (is_operator(instance.X) and np.iscomplexobj(instance.y)):
            return "it is for operators with complex data"
        if instance.kind == "lasso":
            return None if self.sigma == 1 else "sigma does not apply to a Lasso"
        if instance.options["l1"] or not isinstance(instance.options.get("structure"), Torus):
            return "its TV is ours only on a torus, with l1 = 0"
        return None

    def solve(self, instance: Instance, tol: float) -> Any:
        import sigpy

        X, y, options, is_tv = instance.X, instance.y, instance.options, instance.kind == "tv"
        A = _as_linop(
            X.matvec, X.rmatvec, y.shape, options["structure"].shape if is_tv else X.shape[1:]
        )
        if is_tv:
            G = sigpy.linop.FiniteDifference(A.ishape)
            prior = {
                "G": G,
                "proxg": sigpy.prox.L1Reg(G.oshape, options["tv"]),
                "sigma": self.sigma,
            }
        else:
            prior = {"proxg": sigpy.prox.L1Reg(A.ishape, options["l1"])}
        app = sigpy.app.LinearLeastSquares(
            A,
            y,
            **prior,
            max_power_iter=self.max_power_iter,
            max_iter=100_000,
            tol=tol * np.linalg.norm(y),  # on the norm of a step
            show_pbar=False,
        )
        return app.run().ravel()
