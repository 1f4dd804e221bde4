"""The commonest calls: a Lasso with an intercept, on a table as it comes, stored by row."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.simulate.instance import N_FOLDS, Instance, penalised, with_noise
from tightgap.simulate.paths import as_path
from tightgap.simulate.sensing import correlated_groups

TASKS = ("fit", "cv", "path")
_WORDS_IN_A_TEXT = 100


def dense_table(
    n: int, p: int, k: int, correlation: float, seed: int, group_size: int = 1, n_tasks: int = 1
) -> tuple[Array, Array]:
    """Simulate correlated columns with means of about a spread, k groups of which explain y."""
    base = correlated_groups(n, p, group_size, k, correlation, 1.0, n_tasks, seed)
    means = np.random.default_rng([seed, 1]).standard_normal(p)
    return np.add(base.X, means, order="C"), base.y + 3.0


def spline_table(
    n: int, p: int, k: int, correlation: float, seed: int, group_size: int
) -> tuple[Array, Array]:
    """Simulate an additive model: correlated variables, each expanded into a group of B-splines.

    There are p columns in all, and k of the variables explain y. The splines are cubic, with knots
    at quantiles. Each variable's last one is left out, since they would sum to the intercept.
    """
    from sklearn.preprocessing import SplineTransformer

    if p % validate.integer("group_size", group_size, 3):
        raise ValueError(f"p must be a multiple of group_size, got {p} and {group_size}")
    base = correlated_groups(n, p // group_size, 1, k, correlation, 1.0, seed=seed)
    splines = SplineTransformer(group_size - 1, knots="quantile", include_bias=False)
    X, rng = splines.fit_transform(base.X), np.random.default_rng([seed, 1])
    truth = rng.standard_normal(p) * np.repeat(base.truth != 0, group_size)
    return X, with_noise(rng, (X - X.mean(axis=0)) @ truth, 12) + 3.0


def texts(n: int, p: int, k: int, seed: int) -> tuple[scipy.sparse.csr_array, Array]:
    """Simulate the tf-idf of n texts whose words follow Zipf's law. k common words explain y."""
    from sklearn.feature_extraction.text import TfidfTransformer

    rng, frequencies = np.random.default_rng(seed), 1 / (np.arange(p) + 10.0)
    words = rng.choice(p, n * _WORDS_IN_A_TEXT, p=frequencies / frequencies.sum())
    places = np.arange(n).repeat(_WORDS_IN_A_TEXT), words
    counts = scipy.sparse.csr_array((np.ones(words.size), places), (n, p))
    X = scipy.sparse.csr_array(TfidfTransformer().fit_transform(counts))
    truth = np.zeros(p)
    truth[rng.choice(min(10 * k, p), k, replace=False)] = rng.standard_normal(k)
    return X, with_noise(rng, X @ truth, 12) + 3.0


def one_hot_table(n: int, p: int, seed: int) -> tuple[scipy.sparse.csc_array, Array]:
    """Simulate eight factors with uneven levels, coded one-hot, and five numbers. All explain the scores.

    The scores are log odds plus logistic noise.
    """
    rng = np.random.default_rng(seed)
    spare = validate.integer("p", p, 21) - 21  # beyond two levels for each factor
    sizes = 2 + np.diff(np.round(spare * np.linspace(0, 1, 9) ** 3).astype(int))
    levels = [rng.choice(size, n, p=rng.dirichlet(np.ones(size))) for size in sizes]
    factors = [
        scipy.sparse.eye_array(size, format="csr")[each]
        for size, each in zip(sizes, levels, strict=True)
    ]
    X = scipy.sparse.hstack([*factors, rng.standard_normal((n, 5))], format="csc")
    return scipy.sparse.csc_array(X), X @ (0.4 * rng.standard_normal(p)) + rng.logistic(size=n)


def everyday(X: Any, y: Array, task: str, reg: float) -> Instance:
    """Return an estimator's fit at `reg`, a path down to `reg`, or a cross-validation.

    The last is scored on its final fit, which is right only if it chose the best alpha.
    """
    from tightgap.estimators import LassoCV

    validate.one_of("task", task, TASKS)
    if task == "path":
        return as_path(X, y, reg)
    instance = replace(penalised("lasso", X, y, reg, fit_intercept=True), task=task)
    if task == "cv":
        instance.options["l1"] = len(y) * LassoCV(cv=N_FOLDS, tol=1e-9).fit(X, y).alpha_
    return instance
