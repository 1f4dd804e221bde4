"""Other libraries, called as their documentation advises.

Each gets the arrays as the dataset stores them, so that its own validation and layout copies count
in its time, as ours do. Their objectives carry a factor 1/n, hence the scaled strengths.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from tightgap.atoms import L1, Groups, RankOne
from tightgap.problems.separable import group_numbers
from tightgap.simulate.instance import Instance

Answer = dict[str, Any]
_MANY = 1_000_000  # iterations: only the tolerance should stop a peer


def features(instance: Instance) -> set[str]:
    """Name what a solver must be able to handle to solve the instance."""
    options = instance.options
    found = {instance.kind}
    found |= {key for key in ("groups", "weights", "sample_weight") if options.get(key) is not None}
    found |= {key for key in ("l2", "positive", "fit_intercept") if options.get(key)}
    if scipy.sparse.issparse(instance.X) or instance.X is None:
        found.add("sparse X")
    if "weights" in found and not np.all(options["weights"]):
        found.add("zero weights")
    if np.ndim(instance.y) == 2:
        found.add("several tasks")
    if not isinstance(atoms := options.get("atoms") or L1(), L1):
        found.add(f"{type(atoms).__name__} atoms")
    if instance.kind in ("lasso", "group") and options["l1"] == 0:
        found.add("l1 = 0")
    return found


@dataclass(frozen=True)
class Peer:
    """A library's call `run(instance, tol, **settings)`, and the sets of features that it handles.

    `settings` lists the alternatives that its documentation suggests for speed.
    """

    run: Callable[..., Answer]
    handles: tuple[set[str], ...]
    settings: tuple[dict[str, Any], ...] = ({},)
    most_entries: float = np.inf  # of X, times the number of tasks

    def why_not(self, instance: Instance) -> str | None:
        """Say why the peer cannot solve the instance, if it cannot."""
        needed = features(instance)
        if instance.X is not None and instance.X.size * np.size(instance.y[0]) > self.most_entries:
            needed.add(f"more than {self.most_entries:.0e} entries")
        lacking = min(
            (needed - able for able in self.handles), key=lambda s: (instance.kind in s, len(s))
        )
        return f"it does not handle: {', '.join(sorted(lacking))}" if lacking else None

    def __call__(self, instance: Instance, tol: float, **settings: Any) -> Answer:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the objective judges convergence
            return self.run(instance, tol, **settings)


def _keywords(instance: Instance, tol: float) -> dict[str, Any]:
    """Return the arguments that scikit-learn's estimators and their look-alikes share."""
    options, weights = instance.options, instance.options.get("sample_weight")
    n = len(instance.y) if weights is None else np.sum(weights)
    l1, l2 = options["l1"], options.get("l2", 0.0)
    keywords = {"alpha": (l1 + l2) / n, "fit_intercept": options.get("fit_intercept", False)}
    keywords |= {"tol": tol} | ({"l1_ratio": l1 / (l1 + l2)} if l2 else {})
    return keywords | {k: options[k] for k in ("positive", "weights") if options.get(k) is not None}


def _fit(estimator: Any, instance: Instance, **fit_options: Any) -> Answer:
    X = instance.X
    if scipy.sparse.issparse(X):  # their compiled code takes only 32-bit indices
        X = scipy.sparse.csc_matrix(X)
        X = scipy.sparse.csc_matrix((X.data, X.indices, X.indptr), X.shape)
    estimator.fit(X, instance.y, **fit_options)
    tasks = instance.y.shape[1:]
    intercept = np.ravel(estimator.intercept_) if tasks else np.ravel(estimator.intercept_)[0]
    coef = estimator.coef_.T.reshape(-1, *tasks)
    return {"coef": coef, "intercept": intercept if estimator.fit_intercept else None}


def _group_lists(instance: Instance) -> list[list[int]]:
    labels = group_numbers(instance.options.get("groups"), instance.X.shape[1])
    order = np.argsort(labels, kind="stable").tolist()
    ends = np.cumsum(np.bincount(labels)).tolist()
    return [order[a:b] for a, b in zip([0, *ends], ends, strict=False)]


def _centred(instance: Instance) -> tuple[Any, Any]:
    X, y = instance.X, instance.y
    return (
        (X - X.mean(axis=0), y - y.mean(axis=0))
        if instance.options.get("fit_intercept")
        else (X, y)
    )


def _celer(instance: Instance, tol: float, **settings: Any) -> Answer:
    import celer
    from celer.homotopy import mtl_path

    keywords = _keywords(instance, tol) | {"max_iter": 1000} | settings
    if instance.y.ndim == 2:  # its MultiTaskLasso estimator fails with scikit-learn 1.9
        X, y = _centred(instance)
        alpha = keywords.pop("alpha")
        del keywords["fit_intercept"]
        return {"coef": mtl_path(X, y.astype(X.dtype), alphas=[alpha], **keywords)[1][:, :, 0].T}
    if instance.kind == "group":
        return _fit(celer.GroupLasso(_group_lists(instance), **keywords), instance)
    return _fit((celer.ElasticNet if "l1_ratio" in keywords else celer.Lasso)(**keywords), instance)


def _scikit_learn(instance: Instance, tol: float, precompute: bool = False) -> Answer:
    from sklearn import linear_model

    keywords, weights = _keywords(instance, tol), instance.options.get("sample_weight")
    # It writes to X only to centre or weight it.
    keywords |= {"max_iter": _MANY, "copy_X": keywords["fit_intercept"] or weights is not None}
    if instance.y.ndim == 2:
        return _fit(linear_model.MultiTaskLasso(**keywords), instance)
    n, p = instance.X.shape
    estimator = linear_model.ElasticNet if "l1_ratio" in keywords else linear_model.Lasso
    precompute = precompute and n > p and not scipy.sparse.issparse(instance.X)
    return _fit(estimator(precompute=precompute, **keywords), instance, sample_weight=weights)


def _lars(instance: Instance, tol: float) -> Answer:
    """LARS is exact, so it has no use for a tolerance."""
    from sklearn.linear_model import LassoLars

    keywords = _keywords(instance, tol)
    del keywords["tol"]
    return _fit(LassoLars(fit_path=False, max_iter=_MANY, **keywords), instance)


def _skglm(instance: Instance, tol: float, **settings: Any) -> Answer:
    import skglm

    keywords = _keywords(instance, tol) | {"max_iter": 1000} | settings
    keywords["tol"] *= keywords["alpha"]  # its tolerance is absolute, in the units of a gradient
    if instance.y.ndim == 2:
        return _fit(skglm.MultiTaskLasso(copy_X=False, **keywords), instance)
    if instance.kind == "group":
        return _fit(skglm.GroupLasso(_group_lists(instance), **keywords), instance)
    if "weights" in keywords:
        return _fit(skglm.WeightedLasso(**keywords), instance)
    return _fit((skglm.ElasticNet if "l1_ratio" in keywords else skglm.Lasso)(**keywords), instance)


def _spgl1(instance: Instance, tol: float) -> Answer:
    import spgl1

    X = scipy.sparse.eye_array(len(instance.y)) if instance.X is None else instance.X
    tau = instance.options["tau"]
    return {"coef": spgl1.spg_lasso(X, instance.y, tau, opt_tol=tol, iter_lim=100_000)[0]}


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


def _cvxpy(instance: Instance, tol: float, **settings: Any) -> Answer:
    import cvxpy as cp

    options, y = instance.options, instance.y
    X = scipy.sparse.eye_array(len(y)) if instance.X is None else instance.X
    w, constraints = (
        cp.Variable((X.shape[1], *y.shape[1:]), nonneg=options.get("positive", False)),
        [],
    )
    penalised: Any = w
    residual, penalty = y - X @ w, 0
    if options.get("fit_intercept"):
        residual -= np.ones((len(y), 1)) @ cp.Variable((1, *y.shape[1:]))
    if instance.kind == "lasso":
        weights = options.get("weights")
        penalty = options["l1"] * cp.norm1(w if weights is None else cp.multiply(weights, w))
    elif instance.kind == "group":
        penalty = options["l1"] * _sum_of_norms(w, group_numbers(options.get("groups"), X.shape[1]))
    elif instance.kind == "tv":
        problem: Any = instance.problem()
        penalised = w if problem.design.kept is None else w[problem.design.kept]
        A = problem.A.to_sparse()
        used = np.diff(A.indptr) > 0
        penalty = options["l1"] * cp.norm1(penalised) if options["l1"] else 0
        penalty += options["tv"] * _sum_of_norms(A[used] @ penalised, problem.A.groups[used])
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
    programme = cp.Problem(cp.Minimize(0.5 * cp.sum_squares(residual) + penalty), constraints)
    programme.solve("CLARABEL", tol_gap_abs=0.0, tol_gap_rel=tol, tol_feas=tol, **settings)
    return {"coef": w.value}


_NET = {"lasso", "l2", "positive", "fit_intercept", "sparse X"}
_TASKS = {"group", "several tasks", "fit_intercept"}
_GROUPS = {"group", "groups", "weights", "fit_intercept", "sparse X"}
_WORKING_SETS: tuple[dict[str, Any], ...] = ({}, {"p0": 100})

PEERS = {
    "celer": Peer(_celer, (_NET, _NET - {"l2"} | {"weights"}, _TASKS, _GROUPS), _WORKING_SETS),
    "scikit-learn": Peer(
        _scikit_learn, (_NET | {"sample_weight"}, _TASKS), ({}, {"precompute": True})
    ),
    "lars": Peer(_lars, ({"lasso", "fit_intercept"},)),
    "skglm": Peer(
        _skglm,
        (_NET, _NET - {"l2"} | {"weights", "zero weights"}, _TASKS | {"sparse X"}, _GROUPS),
        _WORKING_SETS,
    ),
    "spgl1": Peer(_spgl1, ({"atomic", "sparse X"},)),
    "cvxpy": Peer(
        _cvxpy,
        (
            _NET | {"weights", "zero weights", "l1 = 0"},
            _TASKS | {"groups", "sparse X", "l1 = 0"},
            {"atomic", "sparse X", "Groups atoms", "RankOne atoms"},
            {"tv", "l2", "fit_intercept", "sparse X"},
        ),
        ({"direct_solve_method": "faer"}, {"direct_solve_method": "qdldl"}),
        most_entries=5e6,  # one call would outlast any timeout, and cannot be interrupted
    ),
}
