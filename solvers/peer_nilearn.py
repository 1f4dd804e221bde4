from typing import Any

import numpy as np

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """The solver under nilearn's SpaceNet (Dohmatob et al., 2014): FISTA with an inexact ℓ1 + TV prox.

    Its TV also counts the steps from a mask's edge to the zeros outside. That is our problem only if the
    mask is a whole box.
    """

    name = "nilearn"
    needs = ("nilearn",)
    requirements = ["pip::nilearn"]
    parameters = {"threads": [None]}
    handles = ({"tv", "Grid structure"},)
    test_config = {"dataset": {"name": "box"}}

    def obstacle(self, instance: Instance) -> str | None:
        mask = getattr(instance.options.get("structure"), "mask", None)
        return None if mask is not None and mask.all() else "its TV is ours only on a whole box"

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        self.mask = np.atleast_3d(options["structure"].mask)

    def solve(self, instance: Instance, tol: float) -> Any:
        from nilearn.decoding.space_net_solvers import tvl1_solver

        l1, tv = instance.options["l1"], instance.options["tv"]
        problem = instance.X, instance.y, l1 + tv, l1 / (l1 + tv), self.mask
        return tvl1_solver(*problem, loss="mse", tol=tol, max_iter=peers.MANY, verbose=0)[0]
