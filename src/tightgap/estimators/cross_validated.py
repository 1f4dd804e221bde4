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
from tightgap.kernels.threads import serial_blas
from tightgap.methods.auto.sparse.folds import held_out_errors, shares_moments
from tightgap.result import warn_as


def _at(sample_weight: Array | None, rows: Any) -> Array | None:
    return None if sample_weight is None else sample_weight[rows]


def _is_partition(train: Any, test: Any, n: int, sample_weight: Array | None) -> bool:
    """Say whether each row is in just one of the two, and the test rows have some weight."""
    rows = np.arange(n)
    is_once = (np.bincount(np.append(rows[train], rows[test]), minlength=n) == 1).all()
    return bool(is_once) and total_weight(rows[test], _at(sample_weight, test)) > 0


class _CrossValidated(LinearModel):
    alphas: Any
    eps: float
    cv: Any
    n_jobs: int | None

    def _grid(self, unit: Any) -> Array:
        if not isinstance(self.alphas, numbers.Integral):
            if np.ndim(self.alphas) != 1 or len(self.alphas) == 0:
                raise ValueError(
                    f"alphas must be a count or a list of numbers, got {self.alphas!r}"
                )
            return np.sort(validate.non_negative("alphas", self.alphas, len(self.alphas)))[::-1]
        eps = ratio("eps", validate.number("eps", self.eps, positive=True))
        top = unit.max_strength() / unit.strength or np.finfo(float).resolution
        return top * np.geomspace(1, eps, validate.integer("alphas", self.alphas, 1))

    def _on_rows(self, X: Any, y: Array, sample_weight: Array | None, rows: Array) -> Any:
        """Return the problem on some rows, at alpha = 1."""
        part, weights = X[rows], _at(sample_weight, rows)
        if not scipy.sparse.issparse(part) and len(part) < part.shape[1]:
            part = np.asfortranarray(part)
        return self._build(part, y[rows], total_weight(y[rows], weights), weights)

    def _errors(
        self, shared: Any, X: Any, y: Array, sample_weight: Array | None, train: Any, test: Any
    ) -> Array:
        """Return the mean squared error on one fold, for each of `alphas_`."""
        if shared is not None and _is_partition(train, test, len(y), sample_weight):
            part = self._on_rows(X, y, sample_weight, test)
            if (found := held_out_errors(shared, part, self.alphas_, self.tol)) is not None:
                return found
        unit = self._on_rows(X, y, sample_weight, train)
        with warn_as(ConvergenceWarning):
            results = tg.path(unit, unit.strength * self.alphas_, **self._settings())
        coefs, truth = np.stack([result.coef for result in results], axis=-1), y[test]
        offsets = np.stack([result.intercept for result in results], axis=-1)
        errors = (X[test] @ coefs.reshape(len(coefs), -1)).reshape(*truth.shape, -1)
        errors += offsets
        errors -= truth[..., None]
        squares = np.square(errors, errors).reshape(len(truth), -1, self.alphas_.size)
        return np.average(squares, 0, _at(sample_weight, test)).mean(axis=0)

    def _shares_moments(self, whole: Any) -> bool:
        is_auto = self.method == "auto" and self.max_iter is None and self.alphas_[-1] > 0
        return is_auto and shares_moments(whole)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Set `alphas_`, `mse_path_` (alphas × folds) and the best `alpha_`, then refit on all data."""
        X, y, sample_weight = self._validated(X, y, sample_weight)
        validate.number("tol", self.tol)
        whole: Any = self._build(X, y, total_weight(y, sample_weight), sample_weight)
        self.alphas_ = self._grid(whole)
        shared = whole if self._shares_moments(whole) else None
        with serial_blas:
            errors = Parallel(n_jobs=self.n_jobs, prefer="threads")(
                delayed(self._errors)(shared, X, y, sample_weight, *fold)
                for fold in check_cv(self.cv).split(X, y)
            )
        self.mse_path_ = np.transpose(errors)
        self.alpha_ = float(self.alphas_[self.mse_path_.mean(axis=1).argmin()])
        return self._fit(X, y, sample_weight, self.alpha_, warm=False, known=shared)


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
