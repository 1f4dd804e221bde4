import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from tightgap.benchmark import peers
from tightgap.benchmark.plugins import ForeignSolver
from tightgap.kernels.threads import thread_limit
from tightgap.simulate.instance import Instance

HEADER = "import adelie, scipy.sparse\nversion = adelie.__version__\n"


def solve(data: dict, tol: float) -> object:
    """This runs in adelie's environment."""
    import adelie

    X, y, threads = data["X"], data["y"], int(data["threads"])
    dtype = X.dtype if X.dtype.kind == "f" else float
    settings = {
        "groups": data["starts"],
        "alpha": data["alpha"],
        "penalty": data["penalty"].astype(dtype),
        "lmda_path": data["strengths"],
        "tol": tol**2,  # it bounds the squares of the updates
        "max_iters": 10**7,
        "early_exit": False,
        "progress_bar": False,
        "n_threads": threads,
    }
    if data["covariance"]:
        X = X - X.mean(axis=0) if data["fit_intercept"] else X
        gram = adelie.matrix.dense((X.T @ X).T / len(y), method="cov", n_threads=threads)
        v = X.T @ y.astype(dtype) / len(y)
        state = adelie.solver.gaussian_cov(gram, v, rdev_tol=0.0, **settings)
    else:
        loss = adelie.glm.gaussian if y.ndim == 1 else adelie.glm.multigaussian
        if data["is_logistic"]:
            loss, y = adelie.glm.binomial, y == 1
        elif data["is_poisson"]:
            loss = adelie.glm.poisson
        elif data["n_classes"]:
            loss, y = adelie.glm.multinomial, y[:, None] == range(int(data["n_classes"]))
        matrix = X  # a plain array lets it use its dense kernels for several tasks
        if scipy.sparse.issparse(X):
            matrix = adelie.matrix.sparse(X, n_threads=threads)
        elif X.dtype == "int8":
            if "packed" not in data:  # in the rehearsal, which is off the clock
                data["packed"] = adelie.io.snp_unphased("X.snpdat")
                data["packed"].write(X, n_threads=threads)
                data["packed"].read()
            matrix = adelie.matrix.snp_unphased(data["packed"], n_threads=threads)
        state = adelie.solver.grpnet(
            matrix,
            loss(y.astype(dtype)),
            offsets=data["offset"].astype(dtype) if "offset" in data else None,
            irls_tol=tol**2,
            adev_tol=1.0,
            ddev_tol=0.0,
            intercept=bool(data["fit_intercept"]),
            **settings,
        )

    class Answer:
        """The sparse answer is made dense when it is written out, which is off the clock."""

        def __array__(self, dtype: object = None, copy: object = None) -> object:
            count = int(data["n_kept"])
            return state.betas[-count:].toarray().reshape(count, X.shape[1], -1).transpose(1, 2, 0)

    return Answer()


class Solver(ForeignSolver):
    """adelie (Yang and Hastie, 2024), a path solver: n_steps strengths lead to the wanted one.

    covariance=True gives it the Gram matrix, formed on the clock, on a path with a tall, dense X.
    genotypes=True gives it its own packed matrix of genotypes. Otherwise integers reach it as floats.
    Either is prepared off the clock.

    It needs numpy 1, so it has an environment of its own: .venv-adelie in the benchmark's folder,
    or the one whose Python the variable TIGHTGAP_ADELIE names.
    """

    name = "adelie"
    install_line = "python3 -m venv .venv-adelie && .venv-adelie/bin/pip install adelie"
    parameters = {"n_steps": [1], "covariance": [False], "genotypes": [False], "threads": [None]}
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
        peers.PATH | {"sparse X"},
        peers.NET_PATH,
        peers.LOGISTIC_PATH,
        peers.GROUP_PATH | peers.MULTITASK_PATH | peers.LOGISTIC_PATH,
        peers.POISSON | peers.GROUP_PATH,
        peers.MULTINOMIAL | {"group", "groups"},  # it always groups the classes
    )
    language, source = "python", HEADER + inspect.getsource(solve)

    @classmethod
    def interpreter(cls) -> str:
        default = Path(__file__).parents[1] / ".venv-adelie" / "bin" / "python"
        return os.path.abspath(os.environ.get("TIGHTGAP_ADELIE", default))

    def obstacle(self, instance: Instance) -> str | None:
        if peers.block_sizes(instance) is None:
            return "its groups are runs of columns"
        X, is_plain = instance.X, instance.y.ndim == 1 and instance.loss_name == "squared"
        is_tall = not scipy.sparse.issparse(X) and X.shape[0] > X.shape[1]
        if self.covariance and not (is_plain and is_tall and instance.strengths is not None):
            return "covariance applies only to a least-squares path of one task on a tall, dense X"
        is_int8 = isinstance(X, np.ndarray) and X.dtype == np.int8
        if self.genotypes and (self.covariance or not (is_int8 and 0 <= X.min() <= X.max() <= 2)):
            return "genotypes applies only to an int8 X of 0, 1 and 2, and not with covariance"
        return peers.repeated_path(instance, n_steps=self.n_steps != 1)

    def set_objective(self, instance: Instance, tol: float) -> None:
        """Store a dense X by column, as its users are told to and as R does for glmnet."""
        if not scipy.sparse.issparse(instance.X):
            keeps_dtype = self.genotypes or instance.X.dtype.kind == "f"
            instance = replace(
                instance, X=np.asfortranarray(instance.X, None if keeps_dtype else float)
            )
        super().set_objective(instance, tol)

    def arguments(self, instance: Instance) -> dict[str, Any]:
        l1, l2 = instance.options["l1"], instance.options.get("l2", 0.0)
        sizes: Any = peers.block_sizes(instance)
        n_tasks = (
            instance.coef_shape[1] if instance.loss_name == "multinomial" else instance.y[0].size
        )
        offset = instance.options.get("offset")
        return ({} if offset is None else {"offset": offset}) | {
            "starts": np.cumsum(sizes) - sizes,
            "penalty": np.ones(sizes.size),
            "alpha": l1 / (l1 + l2),
            "strengths": (l1 + l2)
            / (len(instance.y) * n_tasks)
            * peers.approach(instance, self.n_steps),
            "fit_intercept": instance.options.get("fit_intercept", False),
            "is_logistic": instance.is_logistic,
            "is_poisson": instance.loss_name == "poisson",
            "n_classes": n_tasks if instance.loss_name == "multinomial" else 0,
            "covariance": self.covariance,
            "n_kept": 1 if instance.strengths is None else instance.strengths.size,
            "threads": self.threads or thread_limit(),
        }
