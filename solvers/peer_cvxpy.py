from typing import Any

import numpy as np
import scipy.sparse
from scipy.special import xlogy

from tightgap.atoms import Groups, RankOne
from tightgap.benchmark import peers
from tightgap.benchmark.plugins import PeerSolver
from tightgap.problems.partition import group_numbers
from tightgap.simulate.instance import Instance

_STRUCTURES = {
    f"{name} structure" for name in ("Grid", "Graph", "Groups", "Trend", "Mesh", "Linear")
}
_TV_OPTIONS = {"edge weights", "spacing", "smoothness", "unpenalized"}
_LOSSES = {"logistic", "poisson", "multinomial", "huber", "offset"}
# Of X, times the tasks. Beyond, one call would outlast any timeout, and cannot be stopped.
_MOST_ENTRIES = 5e6


def _sum_of_norms(rows: Any, labels: Any) -> Any:
    """Return Σ ‖rows with one label‖, with a single cone expression for all groups of a size."""
    import cvxpy as cp

    sizes, order = np.bincount(labels), np.argsort(labels, kind="stable")
    total = 0
    for size in np.unique(sizes[sizes > 0]):
        part = rows[order[sizes[labels[order]] == size]]
        part = cp.reshape(part, (int((sizes == size).sum()), -1), order="C")
        total += cp.norm1(part) if part.shape[1] == 1 else cp.sum(cp.norm(part, axis=1))
    return total


def _loss(instance: Instance, z: Any) -> Any:
    """Return the loss at the linear predictor z."""
    import cvxpy as cp

    y = instance.y
    if instance.is_logistic:
        return cp.sum(cp.logistic(cp.multiply(np.where(y == 1, -1.0, 1.0), z)))
    if instance.loss_name == "poisson":
        return cp.sum(cp.exp(z)) - y @ z + (xlogy(y, y) - y).sum()
    if instance.loss_name == "multinomial":
        return cp.sum(cp.log_sum_exp(z, axis=1) - z[np.arange(len(y)), y.astype(int)])
    if instance.loss_name == "huber":
        return 0.5 * cp.sum(cp.huber(y - z, instance.options["loss"].delta))
    return 0.5 * cp.sum_squares(y - z)


def _model(instance: Instance) -> tuple[Any, Any]:
    """Return the coefficients' variable, and the conic programme."""
    import cvxpy as cp

    options, y = instance.options, instance.y
    X = scipy.sparse.eye_array(len(y)) if instance.X is None else instance.X
    w = cp.Variable(instance.coef_shape, nonneg=options.get("positive", False))
    constraints = []
    penalised: Any = w
    fit, penalty = X @ w, 0
    if options.get("fit_intercept"):
        fit += np.ones((len(y), 1)) @ cp.Variable((1, *w.shape[1:]))
    if options.get("offset") is not None:
        fit += options["offset"]
    if instance.kind == "lasso":
        weights = options.get("weights")
        penalty = options["l1"] * cp.sum(
            cp.abs(w if weights is None else cp.multiply(weights, w.T))
        )
    elif instance.kind == "group":
        penalty = options["l1"] * _sum_of_norms(w, group_numbers(options.get("groups"), X.shape[1]))
        penalty += options["l1_within"] * cp.sum(cp.abs(w)) if options.get("l1_within") else 0
    elif instance.kind == "tv":
        problem: Any = instance.problem()
        penalised = w if problem.design.kept is None else w[problem.design.kept]
        A = problem.A.to_sparse()
        used = np.diff(A.indptr) > 0
        penalty = options["l1"] * cp.norm1(penalised) if options["l1"] else 0
        if options["tv"]:
            penalty += options["tv"] * _sum_of_norms(A[used] @ penalised, problem.A.groups[used])
        if options.get("smoothness") and used.any():
            penalty += 0.5 * options["smoothness"] * cp.sum_squares(A[used] @ penalised)
    elif isinstance(atoms := options.get("atoms"), RankOne):
        constraints = [cp.normNuc(cp.reshape(w, atoms.shape, order="C")) <= options["tau"]]
    elif isinstance(atoms, Groups):
        latent, labels = cp.Variable(atoms.members.size), np.arange(atoms.sizes.size)
        collapse = scipy.sparse.eye_array(X.shape[1], format="csc")[:, atoms.members]
        norm = _sum_of_norms(latent, labels.repeat(atoms.sizes))
        constraints = [w == collapse @ latent, norm <= options["tau"]]
    else:
        constraints = [cp.norm1(w) <= options["tau"]]
    if options.get("l2"):
        penalty += 0.5 * options["l2"] * cp.sum_squares(penalised)
    return w, cp.Problem(cp.Minimize(_loss(instance, fit) + penalty), constraints)


class Solver(PeerSolver):
    """cvxpy with the Clarabel interior-point solver. `only` keeps it to one kind of problem."""

    name = "cvxpy"
    needs = ("cvxpy", "clarabel")
    requirements = ["pip::cvxpy"]
    parameters = {"direct_solve_method": ["auto"], "only": [None]}
    handles = (
        peers.ELASTIC_NET | {"weights", "zero weights", "l1 = 0"} | _LOSSES,
        peers.MULTITASK | {"groups", "sparse X", "l1 = 0", "l1_within"} | _LOSSES,
        {"atomic", "sparse X", "Groups atoms", "RankOne atoms"},
        {"tv", "l2", "fit_intercept", "sparse X", *_LOSSES, *_STRUCTURES, *_TV_OPTIONS},
    )

    def obstacle(self, instance: Instance) -> str | None:
        if self.only not in (None, instance.kind):
            return f"it is kept to {self.only} problems"
        if instance.X is not None and instance.X.size * np.size(instance.y[0]) > _MOST_ENTRIES:
            return f"it does not handle more than {_MOST_ENTRIES:.0e} entries"
        return None

    def solve(self, instance: Instance, tol: float) -> Any:
        w, programme = _model(instance)
        programme.solve(
            "CLARABEL",
            tol_gap_abs=0.0,
            tol_gap_rel=tol,
            tol_feas=tol,
            direct_solve_method=self.direct_solve_method,
        )
        return w.value
