"""Estimators that choose alpha by cross-validation, along warm-started paths."""

import numbers
from typing import Any, Self

import numpy as np
import scipy.sparse
from sklearn.model_selection import check_cv
from sklearn.utils.parallel import Parallel, delayed

import tightgap as tg
from tightgap import validate
from tightgap.estimators.base import ConvergenceWarning, LinearModel, ratio, total_weight
from tightgap.estimators.plain import GroupPenalty, LassoPenalty, TVPenalty
from tightgap.kernels.jit import Array
from tightgap.result import warn_as


class _CrossValidated(LinearModel):
    alphas: Any
    eps: float
    cv: Any
    n_jobs: int | None

    def _grid(self, X: Any, y: Array, sample_weight: Array | None) -> Array:
        if not isinstance(self.alphas, numbers.Integral):
            if np.ndim(self.alphas) != 1 or len(self.alphas) == 0:
                raise ValueError(
                    f"alphas must be a count or a list of numbers, got {self.alphas!r}"
                )
            return np.sort(validate.non_negative("alphas", self.alphas, len(self.alphas)))[::-1]
        eps = ratio("eps", validate.number("eps", self.eps, positive=True))
        unit: Any = self._build(X, y, total_weight(y, sample_weight), sample_weight)
        top = unit.max_strength() / unit.strength or np.finfo(float).resolution
        return top * np.geomspace(1, eps, validate.integer("alphas", self.alphas, 1))

    def _errors(
        self, X: Any, y: Array, sample_weight: Array | None, train: Any, test: Any
    ) -> Array:
        """Return the mean squared error on one fold, for each of `alphas_`."""
        seen, unseen = (None if sample_weight is None else sample_weight[k] for k in (train, test))
        rows = X[train] if scipy.sparse.issparse(X) else np.asfortranarray(X[train])
        unit: Any = self._build(rows, y[train], total_weight(y[train], seen), seen)
        with warn_as(ConvergenceWarning):
            results = tg.path(unit, unit.strength * self.alphas_, **self._settings())
        held_out, truth = X[test], y[test]
        squares = np.array([(held_out @ r.coef + r.intercept - truth) ** 2 for r in results])
        return np.average(squares.reshape(len(results), len(truth), -1).mean(axis=2), 1, unseen)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Set `alphas_`, `mse_path_` (alphas × folds) and the best `alpha_`, then refit on all data."""
        X, y, sample_weight = self._validated(X, y, sample_weight)
        self.alphas_ = self._grid(X, y, sample_weight)
        folds = check_cv(self.cv).split(X, y)
        errors = Parallel(n_jobs=self.n_jobs, prefer="threads")(
            delayed(self._errors)(X, y, sample_weight, *fold) for fold in folds
        )
        self.mse_path_ = np.transpose(errors)
        self.alpha_ = float(self.alphas_[self.mse_path_.mean(axis=1).argmin()])
        return self._fit(X, y, sample_weight, self.alpha_, warm=False)


class LassoCV(LassoPenalty, _CrossValidated):
    """`Lasso`, with alpha chosen by cross-validation.

    `alphas` is a list, or a count to space geometrically from the least alpha that gives zero down
    to `eps` times that. `cv` is scikit-learn's. `n_jobs` folds run at once.
    """

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
    ) -> None:
        self._share(locals())


class GroupLassoCV(GroupPenalty, _CrossValidated):
    """`GroupLasso`, with alpha chosen as in `LassoCV`."""

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        groups: Any = None,
        weights: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
    ) -> None:
        self._share(locals())


class ElasticNetTVCV(TVPenalty, _CrossValidated):
    """`ElasticNetTV`, with alpha chosen as in `LassoCV`. The ratios stay as given."""

    def __init__(
        self,
        *,
        alphas: Any = 20,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
        l1_ratio: float = 0.5,
        tv_ratio: float = 0.5,
        structure: Any = None,
        unpenalized: Any = (),
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = None,
        method: str = "auto",
    ) -> None:
        self._share(locals())
