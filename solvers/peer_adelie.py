import inspect
import os
from pathlib import Path
from typing import Any

import numpy as np

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import ForeignSolver
from tightgap.kernels.threads import thread_limit
from tightgap.simulate.instance import Instance


def solve(data: dict, tol: float) -> object:
    """This runs in adelie's environment."""
    import adelie
    import scipy.sparse

    X, y, threads = data["X"], data["y"], int(data["threads"])
    wrap = adelie.matrix.sparse if scipy.sparse.issparse(X) else adelie.matrix.dense
    loss = adelie.glm.gaussian if y.ndim == 1 else adelie.glm.multigaussian
    if data["is_logistic"]:
        loss, y = adelie.glm.binomial, y == 1
    state = adelie.solver.grpnet(
        wrap(X, n_threads=threads),
        loss(y.astype(X.dtype)),
        groups=data["starts"],
        alpha=data["alpha"],
        penalty=data["penalty"].astype(X.dtype),
        lmda_path=data["strengths"],
        tol=tol**2,  # it bounds the squares of the updates
        irls_tol=tol**2,
        adev_tol=1.0,
        ddev_tol=0.0,
        max_iters=10**7,
        intercept=bool(data["fit_intercept"]),
        early_exit=False,
        progress_bar=False,
        n_threads=threads,
    )
    return state.betas[-1:].toarray().reshape(X.shape[1], *y.shape[1:])


class Solver(ForeignSolver):
    """adelie (Yang and Hastie, 2024), a path solver: n_steps strengths lead to the wanted one.

    It needs numpy 1, so it has an environment of its own: .venv-adelie in the benchmark's folder,
    or the one whose Python the variable TIGHTGAP_ADELIE names.
    """

    name = "adelie"
    install_line = "python3 -m venv .venv-adelie && .venv-adelie/bin/pip install adelie"
    parameters = {"n_steps": [1], "threads": [None]}
    handles = (
        {
            "lasso",
            "group",
            "groups",
            "l2",
            "sparse X",
            "several tasks",
            "fit_intercept",
            "logistic",
        },
    )
    language, source = "python", f"import adelie\n{inspect.getsource(solve)}"

    @classmethod
    def interpreter(cls) -> str:
        default = Path(__file__).parents[1] / ".venv-adelie" / "bin" / "python"
        return os.path.abspath(os.environ.get("TIGHTGAP_ADELIE", default))

    def obstacle(self, instance: Instance) -> str | None:
        return "its groups are runs of columns" if peers.block_sizes(instance) is None else None

    def arguments(self, instance: Instance) -> dict[str, Any]:
        l1, l2 = instance.options["l1"], instance.options.get("l2", 0.0)
        sizes: Any = peers.block_sizes(instance)
        return {
            "starts": np.cumsum(sizes) - sizes,
            "penalty": np.ones(sizes.size),
            "alpha": l1 / (l1 + l2),
            "strengths": (l1 + l2) / instance.y.size * peers.approach(instance, self.n_steps),
            "fit_intercept": instance.options.get("fit_intercept", False),
            "is_logistic": instance.is_logistic,
            "threads": self.threads or thread_limit(),
        }
