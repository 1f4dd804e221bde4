"""What the estimators share: scikit-learn's validation, its scaling, and its fitted attributes."""

from typing import Any, Self

import numpy as np
import scipy.sparse
import sklearn.exceptions
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

import tightgap as tg
from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.problems.base import Problem
from tightgap.result import warn_as

_INPUT = {"accept_sparse": ["csc", "csr", "coo"], "dtype": [np.float64, np.float32]}


class ConvergenceWarning(tg.ConvergenceWarning, sklearn.exceptions.ConvergenceWarning):
    """A filter for either library's warning catches this one."""


def ratio(name: str, value: Any) -> float:
    """Return a number in [0, 1]."""
    if (number := validate.number(name, value)) > 1:
        raise ValueError(f"{name} must lie in [0, 1], got {value!r}")
    return number


def total_weight(y: Array, sample_weight: Array | None) -> float:
    """Return the n of the factor 1/n."""
    return len(y) if sample_weight is None else float(sample_weight.sum())


def _needs_no_conversion(X: Any, y: Any) -> bool:
    """Say so of plain arrays, CSR and CSC. The problem validates them, and sooner."""
    is_plain = type(X) is np.ndarray or (scipy.sparse.issparse(X) and X.format in ("csr", "csc"))
    if not is_plain or type(y) is not np.ndarray or not X.dtype == y.dtype == float:
        return False
    is_matrix = X.ndim == 2 and 0 not in X.shape
    return is_matrix and y.shape == X.shape[:1] and bool(np.isfinite(y).all())


class LinearModel(RegressorMixin, BaseEstimator):
    """A subclass builds its problem for a strength, which is n · alpha."""

    coef_: Array
    fit_intercept: bool
    method: str
    tol: float
    max_iter: int | None
    _multi_output = False  # whether y may have several columns
    _separate_targets = False  # whether each of them is then a problem of its own

    def _share(self, arguments: dict[str, Any]) -> None:
        """Store a constructor's arguments. scikit-learn needs each one in its signature."""
        for key in arguments.keys() - {"self"}:
            setattr(self, key, arguments[key])

    def _problem(self, X: Any, y: Array, strength: float, **shared: Any) -> Problem:
        raise NotImplementedError

    def _build(self, X: Any, y: Array, strength: float, sample_weight: Array | None) -> Problem:
        shared = {"fit_intercept": self.fit_intercept, "sample_weight": sample_weight}
        return self._problem(X, y, strength, **shared)

    def _validated(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Array, Array | None]:
        if _needs_no_conversion(X, y):
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
        else:  # the problem checks X for NaN during its first product
            if scipy.sparse.issparse(X):  # scikit-learn would not check its indices
                X = validate.sparse_matrix(X, allow_complex=False)
            X, y = validate_data(
                self, X, y, y_numeric=True, multi_output=self._multi_output,
                ensure_all_finite=False, **_INPUT,
            )  # fmt: skip
        if sample_weight is not None:
            if np.isscalar(sample_weight):
                sample_weight = np.full(len(y), sample_weight)
            sample_weight = validate.non_negative("sample_weight", sample_weight, len(y))
        return X, y, sample_weight

    def _settings(self) -> dict[str, Any]:
        return {"method": self.method, "tol": self.tol, "max_iter": self.max_iter}

    def _fit(
        self,
        X: Any,
        y: Array,
        sample_weight: Array | None,
        alpha: float,
        warm: bool,
        known: Problem | None = None,
    ) -> Self:
        """`known` is the same problem at another strength, with whatever has been computed for it."""
        n = total_weight(y, sample_weight)
        separate = self._separate_targets and y.ndim == 2
        targets, results = list(y.T) if separate else [y], []
        starts: list[Any] = [None] * len(targets)
        if warm and hasattr(self, "coef_"):
            starts = list(np.atleast_2d(self.coef_)) if separate else [self.coef_.T]
            if len(starts) != len(targets):
                raise ValueError("warm_start needs y to have as many targets as in the last fit")
        with warn_as(ConvergenceWarning):
            for target, start in zip(targets, starts, strict=True):
                if known is None:
                    problem = self._build(X, target, n * alpha, sample_weight)
                else:
                    problem = known.with_strength(n * alpha)
                results.append(tg.solve(problem, start=start, **self._settings()))
        # scikit-learn counts the pass that finds the start optimal as an iteration.
        fitted = [(r.coef.T, r.intercept, r.gap / n, max(r.n_iter, 1)) for r in results]
        stacked: Any = map(np.array, zip(*fitted, strict=True)) if len(fitted) > 1 else fitted[0]
        self.coef_, self.intercept_, self.dual_gap_, self.n_iter_ = stacked
        return self

    def predict(self, X: Any) -> Array:
        """Return X @ coef_.T + intercept_."""
        check_is_fitted(self)
        return validate_data(self, X, reset=False, **_INPUT) @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.multi_output = self._multi_output
        return tags
