from typing import Any

import numpy as np

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.simulate.instance import Instance


class Solver(PeerSolver):
    """MNE's mixed-norm solver, as `mne.inverse_sparse.mixed_norm` calls it, without debiasing."""

    name = "mne"
    needs = ("mne.inverse_sparse.mxne_optim",)
    install_line = "pip install mne"
    requirements = ["pip::mne"]
    parameters = {"active_set_size": [10], "descent": ["auto"], "threads": [None]}
    handles = ({"group", "groups", "several tasks", "fit_intercept"},)

    def obstacle(self, instance: Instance) -> str | None:
        sizes = peers.block_sizes(instance)
        return "its groups are equal runs of columns" if sizes is None or np.ptp(sizes) else None

    def translate(self, options: dict[str, Any], n_columns: int) -> None:
        self.n_orient = len(peers.group_lists(options.get("groups"), n_columns)[0])

    def solve(self, instance: Instance, tol: float) -> Any:
        from mne.inverse_sparse.mxne_optim import mixed_norm_solver

        X, y = peers.centred(instance)
        measurements = y.reshape(len(y), -1)
        rows, active, _ = mixed_norm_solver(
            measurements,
            np.asarray(X, dtype=float),
            instance.options["l1"],
            tol=tol * np.vdot(y, y),  # its gap is absolute
            active_set_size=self.active_set_size,
            n_orient=self.n_orient,
            solver=self.descent,
            debias=False,
            verbose="error",
        )
        coef = np.zeros((X.shape[1], measurements.shape[1]))
        coef[active] = rows
        return coef.reshape(instance.coef_shape)
