from typing import Any

import numpy as np

from tightgap.benchmark.plugins import PeerSolver
from tightgap.linear.checked import is_operator
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """pylops' FISTA, on operators. Its estimate of ‖X‖ is asked for no more digits than ours."""

    name = "pylops"
    needs = ("pylops",)
    requirements = ["pip::pylops"]
    parameters = {"threads": [None]}
    handles = ({"lasso", "operator", "complex"},)
    test_config = {"dataset": {"name": "partial-fourier"}}

    def obstacle(self, instance: Instance) -> str | None:
        return None if is_operator(instance.X) else "it is for operators"

    def solve(self, instance: Instance, tol: float) -> Any:
        import pylops

        X, y = instance.X, instance.y
        dtype = np.result_type(X.dtype, y.dtype)
        return pylops.optimization.sparsity.fista(
            pylops.FunctionOperator(X.matvec, X.rmatvec, *X.shape, dtype=dtype),
            y,
            niter=100_000,
            eps=2 * instance.options["l1"],  # its loss has no factor ½
            eigsdict={"tol": 1e-2, "ncv": 10},
            tol=tol * np.linalg.norm(y),  # on the norm of a step
        )[0]
