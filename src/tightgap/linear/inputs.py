"""From a user's X and y to `Data`. The kind of X is decided here alone."""

import contextlib
from typing import Any, cast

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.channels import ChannelMatrix
from tightgap.linear.checked import CheckedOperator, StackedOperator, declares_complex, is_operator
from tightgap.linear.complex import ComplexMatrix
from tightgap.linear.data import Data
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.identity import IdentityMatrix, is_identity
from tightgap.linear.matrix import Matrix
from tightgap.linear.operator import OperatorMatrix, Products
from tightgap.linear.paired import PairedMatrix, as_pairs
from tightgap.linear.sparse import SparseMatrix
from tightgap.linear.tiled.view import as_view, loaded

_TIMES_I = np.array([[0.0, -1.0], [1.0, 0.0]])  # multiplication by i, on a pair of parts


def has_complex(X: Any, y: Any) -> bool:
    """Say whether either is complex. Whatever is no array of numbers is refused later."""
    X = None if isinstance(X, Matrix) else X  # the estimators' matrices are real
    if is_operator(X) and declares_complex(X):
        return True
    with contextlib.suppress(TypeError, ValueError):
        return bool(np.iscomplexobj(y) or (not is_operator(X) and np.iscomplexobj(X)))
    return False


def _operator_matrix(products: Products, checked: CheckedOperator) -> OperatorMatrix:
    sizes = np.full(products.shape[1], checked.size)
    return OperatorMatrix(products, sizes, (checked.error, checked.forward_error))


def as_matrix(X: Any, is_complex: bool, in_pieces: bool = False) -> Matrix:
    """Validate X but for its values, which its first pass checks.

    `in_pieces` says that the problem has an engine that needs only passes over X and a few of its columns.
    """
    if isinstance(X, Matrix):
        return X
    if in_pieces and not is_complex and (view := as_view(X)) is not None:
        return view.matrix()
    if is_operator(X):
        checked = CheckedOperator(X, np.complex128 if is_complex else np.float64)
        return _operator_matrix(checked, checked)
    sparse = scipy.sparse.issparse(X)
    if sparse:
        X = validate.sparse_matrix(X, is_complex)
        if is_identity(X) and X.nnz:
            return IdentityMatrix(X.nnz)
    else:
        X = validate.numeric("X", loaded(X), allow_complex=is_complex)
    validate.require_matrix(X)
    return (ComplexMatrix if is_complex else SparseMatrix if sparse else DenseMatrix)(X)


def as_data(
    X: Any,
    y: Any,
    sample_weight: Any = None,
    fit_intercept: bool = False,
    *,
    offset: Any = None,
    tasks: bool = False,
    dtype: Any = np.float64,
    in_pieces: bool = False,
) -> Data:
    """Validate a problem's data, and copy y: n numbers or, if `tasks`, possibly n rows.

    `dtype` is that of the coefficients. Real ones can have a complex y only through an operator
    with a real model. `in_pieces` is as in `as_matrix`.
    """
    if dtype == np.float64 and is_operator(X) and has_complex(None, y):
        data = as_data(X, y, sample_weight, fit_intercept, offset=offset, dtype=np.complex128)
        return with_real_model(data.less_offset())
    y = validate.finite("y", y, dtype=dtype)
    if X is None:
        matrix: Matrix = IdentityMatrix(max(len(np.atleast_1d(y)), 1))
    else:
        matrix = as_matrix(X, np.iscomplexobj(y), in_pieces)
    n, scale = matrix.shape[0], None
    if sample_weight is not None:
        scale = np.sqrt(validate.non_negative("sample_weight", sample_weight, n))
        if not scale.any():
            raise ValueError("sample_weight must not be all zero")
    if y.shape[:1] != (n,) or y.ndim > 1 + tasks or y.size == 0:
        shapes = f"({n},) or ({n}, n_tasks)" if tasks else f"({n},)"
        raise ValueError(f"y must have shape {shapes}, to match the rows of X, got {y.shape}")
    offset = None if offset is None else validate.finite("offset", offset, dtype=dtype)
    return Data(matrix, y, scale, fit_intercept, offset)


def has_real_model(data: Data) -> bool:
    """Say whether X is an operator that maps real coefficients to complex data."""
    return isinstance(data.X, OperatorMatrix) and getattr(data.X.X, "has_real_model", False)


def with_real_model(data: Data) -> Data:
    """Return an operator's complex data as real data with twice the rows."""
    checked = cast(CheckedOperator, cast(OperatorMatrix, data.X).X)
    if not has_real_model(data):
        raise ValueError(
            "y is complex, but this problem has real coefficients. Have X.rmatvec return the real "
            "part of the adjoint, or stack the real and imaginary parts of X and y"
        )
    if data.fit_intercept:
        raise ValueError("fit_intercept does not apply to real coefficients with a complex y")
    return _paired(data, _operator_matrix(StackedOperator(checked), checked))


def _paired(data: Data, X: Matrix) -> Data:
    scale = None if data.scale is None else data.scale.repeat(2)
    if (y := data.y).ndim == 2:  # the two parts of a sample are two rows in each channel
        y = np.stack([y.real, y.imag], axis=1).reshape(-1, y.shape[1])
    return Data(X, as_pairs(y), scale, y_error=data.y_error, is_paired=True)


def _sparse_entries(data: Data) -> scipy.sparse.csc_array | None:
    """Return a sparse X, with a last column of ones if there is an intercept. Any other X gives None."""
    if not (isinstance(X := data.X, SparseMatrix | ComplexMatrix) and scipy.sparse.issparse(X.X)):
        return None
    ones = scipy.sparse.csc_array(np.ones((X.shape[0], int(data.fit_intercept))))
    return scipy.sparse.hstack([X.X, ones], format="csc")


def _kron(X: scipy.sparse.csc_array, block: Array) -> scipy.sparse.csc_array:
    return scipy.sparse.kron(X, scipy.sparse.csc_array(block), format="csc")


def in_pairs(data: Data) -> Data:
    """Return complex data as real data of twice the size. An intercept is the last two columns.

    A sparse X is written out in full, so that it stays sparse for every engine. Any other X is wrapped.
    """
    if (X := data.X).is_identity and not data.fit_intercept:
        return _paired(data, IdentityMatrix(2 * X.shape[0]))
    if (entries := _sparse_entries(data)) is not None:
        real = _kron(entries.real, np.eye(2)) + _kron(entries.imag, _TIMES_I)
        return _paired(data, SparseMatrix(real))
    paired = PairedMatrix(X, data.fit_intercept)
    if not isinstance(X, OperatorMatrix):
        return _paired(data, paired)
    is_paired, errors = getattr(X.X, "is_complex_linear", False), (X.error, X.forward_error)
    return _paired(data, OperatorMatrix(paired, paired.widened_sizes(X.sizes), errors, is_paired))


def _for_channels(data: Data) -> Matrix:
    """Return X ⊗ I. As in `in_pairs`, only a sparse X is written out."""
    X, count = data.X, data.y.shape[1]
    if X.is_identity and not data.fit_intercept:
        return IdentityMatrix(data.y.size)
    if (entries := _sparse_entries(data)) is not None:
        kind = ComplexMatrix if np.iscomplexobj(data.y) else SparseMatrix
        return kind(_kron(entries, np.eye(count)))
    wide = ChannelMatrix(X, count, data.fit_intercept)
    if isinstance(X, OperatorMatrix):
        return OperatorMatrix(wide, wide.widened_sizes(X.sizes), (X.error, X.forward_error))
    return wide


def flattened(data: Data) -> Data:
    """Return data with several channels as data with one. An intercept is the last column of each channel."""
    scale = None if data.scale is None else data.scale.repeat(data.y.shape[1])
    return Data(_for_channels(data), data.y.ravel(), scale, y_error=data.y_error)
