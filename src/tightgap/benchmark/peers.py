"""What several of the peers' plugins share. Each call itself is in `solvers/peer_*.py`."""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap.kernels.jit import Array
from tightgap.linear.identity import is_identity
from tightgap.problems.partition import group_numbers
from tightgap.simulate.instance import Instance

MANY = 1_000_000  # iterations: only the tolerance should stop a peer

# Features that libraries tend to handle together.
ELASTIC_NET = {"lasso", "l2", "positive", "fit_intercept", "sparse X"}
WEIGHTED_LASSO = ELASTIC_NET - {"l2"} | {"weights"}
MULTITASK = {"group", "several tasks", "fit_intercept"}
GROUPS = {"group", "groups", "weights", "fit_intercept", "sparse X"}
LOGISTIC = {"lasso", "logistic", "sparse X"}
PATH, CV = {"lasso", "fit_intercept", "path"}, {"lasso", "fit_intercept", "sparse X", "cv"}
NET_PATH = {"lasso", "l2", "fit_intercept", "elastic-net path"}
GROUP_PATH = {"group", "groups", "fit_intercept", "group path"}
MULTITASK_PATH = MULTITASK | {"group path"}
LOGISTIC_PATH = LOGISTIC | {"fit_intercept", "logistic path"}
POISSON = {"lasso", "poisson", "sparse X", "fit_intercept", "offset", "poisson path"}
MULTINOMIAL = {"multinomial", "sparse X", "fit_intercept", "multinomial path", "group path"}


def estimator_keywords(instance: Instance, tol: float) -> dict[str, Any]:
    """Return the arguments that scikit-learn's estimators and their look-alikes share.

    Their objectives carry a factor 1/n, hence the scaled strength.
    """
    options, weights = instance.options, instance.options.get("sample_weight")
    n = len(instance.y) if weights is None else np.sum(weights)
    l1, l2 = options["l1"], options.get("l2", 0.0)
    keywords = {"alpha": (l1 + l2) / n, "fit_intercept": options.get("fit_intercept", False)}
    keywords |= {"tol": tol} | ({"l1_ratio": l1 / (l1 + l2)} if l2 else {})
    keywords |= {"positive": True} if options.get("positive") else {}
    return keywords | ({} if options.get("weights") is None else {"weights": options["weights"]})


def narrowed(X: Any, kind: Any = scipy.sparse.csc_matrix) -> Any:
    """Return a sparse X with 32-bit indices, which is all that the peers' compiled code takes."""
    if not scipy.sparse.issparse(X):
        return X
    X = kind(X)
    return kind((X.data, X.indices, X.indptr), X.shape)


def fit(
    estimator: Any, instance: Instance, writes: bool = False, **fit_options: Any
) -> dict[str, Any]:
    """Fit such an estimator, and return its answer.

    They all copy X unless told not to. That is needed only to centre or weight it, or if the
    algorithm itself `writes` to it.
    """
    X = narrowed(instance.X)
    is_weighted = fit_options.get("sample_weight") is not None
    estimator.copy_X = writes or estimator.fit_intercept or is_weighted
    estimator.fit(X, instance.y, **fit_options)
    tasks = instance.y.shape[1:]
    intercept = np.ravel(estimator.intercept_) if tasks else np.ravel(estimator.intercept_)[0]
    coef = estimator.coef_.T.reshape(-1, *tasks)
    return {"coef": coef, "intercept": intercept if estimator.fit_intercept else None}


def centred(instance: Instance, order: Any = "K") -> tuple[Any, Any]:
    """Return a dense X and y, for a library that fits no intercept itself.

    Centring copies X. With the `order` that the library wants, that is the only copy.
    """
    X, y = instance.X, instance.y
    if instance.options.get("fit_intercept"):
        return np.subtract(X, X.mean(axis=0), order=order), y - y.mean(axis=0)
    return np.asarray(X, order=order), y


def onto_ball(inside: Array, outside: Array, tau: float) -> Array:
    """Return the point between two Lasso solutions whose ℓ1 norm is tau, if their signs agree."""
    low, high = np.abs(inside).sum(), np.abs(outside).sum()
    return inside + (outside - inside) * (tau - low) / (high - low)


def group_lists(groups: Any, n_columns: int) -> list[list[int]]:
    """Return the columns of each group."""
    labels = group_numbers(groups, n_columns)
    order = np.argsort(labels, kind="stable").tolist()
    ends = np.cumsum(np.bincount(labels)).tolist()
    return [order[a:b] for a, b in zip([0, *ends], ends, strict=False)]


def block_sizes(instance: Instance) -> Array | None:
    """Return the groups' sizes, if each is a run of columns and they come in order."""
    labels = group_numbers(instance.options.get("groups"), instance.coef_shape[0])
    return None if (np.diff(labels) < 0).any() else np.bincount(labels)


def approach(instance: Instance, n_steps: int) -> Array:
    """Return a path solver's strengths, as multiples of the wanted one, which comes last."""
    if instance.strengths is not None:
        return instance.strengths / instance.options["l1"]
    problem: Any = instance.problem()
    return np.geomspace(max(problem.max_strength() / problem.l1, 1.0), 1.0, n_steps + 1)[1:]


def repeated_path(instance: Instance, **is_set: bool) -> str | None:
    """Say why a path is skipped, if a parameter is set that would only repeat the default's run."""
    names = [name for name, holds in is_set.items() if holds and instance.strengths is not None]
    return f"{names[0]} does not apply to a path" if names else None


def denoising_obstacle(instance: Instance) -> str | None:
    """Say why a TV problem is not that of a plain denoiser, if it is not."""
    mask = getattr(instance.options.get("structure"), "mask", True)
    if is_identity(instance.X) and not instance.options["l1"] and np.all(mask):
        return None
    return "it only denoises a whole signal or image, with l1 = 0"


def as_image(instance: Instance) -> Array:
    """Return the y of such a problem in its own shape."""
    structure = instance.options.get("structure")
    return instance.y if structure is None else instance.y.reshape(structure.mask.shape)
