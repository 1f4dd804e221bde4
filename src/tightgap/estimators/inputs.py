"""From what a user passes to `fit` to arrays that a problem takes."""

import os
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from sklearn.utils.validation import check_consistent_length, validate_data

from tightgap import validate
from tightgap.estimators.scaling import inverse_deviations
from tightgap.kernels.jit import Array
from tightgap.linear.inputs import as_matrix
from tightgap.linear.matrix import scale_rows
from tightgap.linear.scaled import ScaledMatrix
from tightgap.linear.tiled.view import as_view, loaded

_FLOATS = np.dtype(np.float64), np.dtype(np.float32)
_MATRICES = {"accept_sparse": ["csc", "csr", "coo"], "dtype": list(_FLOATS)}


class Samples(NamedTuple):
    """Rows of data.

    Attributes:
        X: an array, a sparse matrix, or a `View` of an X that is read in pieces.
        sample_weight, given_weight: the weights of the fit, and the same without any class weights.
        dtype: that of the coefficients to return, which is float32 only for a float32 X.
        factors: what scales the columns in the problem, if they are standardised.
    """

    X: Any
    y: Array
    sample_weight: Array | None
    given_weight: Array | None
    dtype: np.dtype
    factors: Array | None = None

    def weight(self, rows: Any = slice(None)) -> float:
        """Return the n of the factor 1/n, for all rows or for some."""
        if self.sample_weight is None:
            return len(self.y[rows])
        return float(self.sample_weight[rows].sum())

    def take(self, rows: Any) -> "Samples":
        """Return some rows, which are copied unless X is a view. They are not yet standardised."""
        weights = self.sample_weight, self.given_weight
        own, given = (None if each is None else each[rows] for each in weights)
        return Samples(self.X[rows], self.y[rows], own, given, self.dtype)

    def standardized(self) -> "Samples":
        """Find the factors from these rows alone."""
        is_sparse = scipy.sparse.issparse(self.X)
        X = validate.sparse_matrix(self.X, allow_complex=False) if is_sparse else self.X
        return self._replace(X=X, factors=inverse_deviations(X, self.sample_weight))

    @property
    def matrix(self) -> Any:
        """The X of the problem."""
        if self.factors is None:
            return self.X
        return ScaledMatrix(as_matrix(self.X, False, in_pieces=True), self.factors)

    def to_user_units(self, w: Array) -> Array:
        """Turn the problem's coefficients into those of the user's X."""
        return scale_rows(self.factors, w)

    def to_problem_units(self, coef: Array) -> Array:
        """Undo `to_user_units`."""
        return coef if self.factors is None else (coef.T / self.factors).T


def ratio(name: str, value: Any) -> float:
    """Return a number in [0, 1]."""
    if (number := validate.number(name, value)) > 1:
        raise ValueError(f"{name} must lie in [0, 1], got {value!r}")
    return number


def _checked_kind(X: Any) -> Any:
    """Catch what scikit-learn would misreport or miss: images, masked entries, and broken sparse indices."""
    if isinstance(X, np.ma.MaskedArray):
        return validate.numeric("X", X, allow_complex=True)
    if scipy.sparse.issparse(X):
        matrix = validate.sparse_matrix(X, allow_complex=False)
        return matrix.astype(np.float32) if X.dtype == np.float32 else matrix
    first = X[0] if isinstance(X, list | tuple) and X else X
    is_file = isinstance(first, str | os.PathLike) and str(first).endswith((".nii", ".nii.gz"))
    if is_file or hasattr(type(first), "get_fdata"):
        raise ValueError(
            "X must be a matrix of samples × voxels, got NIfTI images. Make it with "
            "nilearn.maskers.NiftiMasker(mask_img=mask).fit_transform(images)"
        )
    return X


def _needs_no_conversion(X: Any, y: Any, has_labels: bool) -> bool:
    """Say so of plain arrays, CSR and CSC. The problem validates them, and sooner."""
    is_plain = type(X) is np.ndarray or (scipy.sparse.issparse(X) and X.format in ("csr", "csc"))
    if not is_plain or type(y) is not np.ndarray or X.dtype not in _FLOATS:
        return False
    if X.ndim != 2 or 0 in X.shape or y.shape != X.shape[:1]:
        return False
    return (
        bool(np.isfinite(y).all()) if y.dtype in _FLOATS else has_labels and y.dtype.kind in "biU"
    )


def _checked_target(estimator: Any, X: Any, y: Any, **options: Any) -> Array:
    """Validate y, and note the columns of an X whose own validation would load it."""
    y = validate_data(estimator, y=y, **options)  # this forgets the columns, so it comes first
    validate_data(estimator, X, y, skip_check_array=True)
    check_consistent_length(X, y)
    return y


def samples(
    estimator: Any,
    X: Any,
    y: Any,
    sample_weight: Any,
    *,
    multi_output: bool,
    has_labels: bool,
    in_pieces: bool,
) -> Samples:
    """Validate training data, and note its columns on the estimator.

    The problem checks X for NaN, during its first product. `in_pieces` is as in `as_matrix`.
    """
    if scipy.sparse.issparse(y):
        raise ValueError("y must be a dense array, got a sparse matrix")
    options = {"y_numeric": not has_labels, "multi_output": multi_output}
    if in_pieces and (view := as_view(X)) is not None:
        X, y = view, _checked_target(estimator, X, y, **options)
    elif not _needs_no_conversion(X, y, has_labels):
        options |= {"ensure_all_finite": False}
        X, y = validate_data(estimator, _checked_kind(loaded(X)), y, **options, **_MATRICES)
        if scipy.sparse.issparse(X) and X.format == "coo":  # from a DataFrame; it has no row slices
            X = X.tocsc()
    else:
        estimator.n_features_in_ = X.shape[1]
        vars(estimator).pop("feature_names_in_", None)
    if sample_weight is not None:
        if np.isscalar(sample_weight):
            sample_weight = np.full(len(y), sample_weight)
        sample_weight = validate.non_negative("sample_weight", sample_weight, len(y))
    return Samples(X, y, sample_weight, sample_weight, X.dtype)


def new_rows(estimator: Any, X: Any) -> Any:
    """Validate the X of a prediction against that of the fit."""
    if (view := as_view(X)) is None:
        return validate_data(estimator, _checked_kind(loaded(X)), reset=False, **_MATRICES)
    validate_data(estimator, X, reset=False, skip_check_array=True)
    view.matrix().require_finite()
    return view
