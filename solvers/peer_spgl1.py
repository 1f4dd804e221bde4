from typing import Any

import numpy as np
import scipy.sparse

from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """spgl1: spectral projected gradient on the l1 ball."""

    name = "spgl1"
    needs = ("spgl1",)
    requirements = ["pip::spgl1"]
    parameters = {"threads": [None]}
    handles = ({"atomic", "sparse X", "operator", "complex"},)

    def solve(self, instance: Instance, tol: float) -> Any:
        import spgl1

        X = scipy.sparse.eye_array(len(instance.y)) if instance.X is None else instance.X
        tau, settings = instance.options["tau"], {"iscomplex": np.iscomplexobj(instance.y)}
        return spgl1.spg_lasso(X, instance.y, tau, opt_tol=tol, iter_lim=100_000, **settings)[0]
