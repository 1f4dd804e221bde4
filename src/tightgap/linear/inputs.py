"""From a user's X and y to a `Matrix` and a target. The kind of X is decided here alone."""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.complex import ComplexMatrix
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.matrix import Matrix
from tightgap.linear.sparse import SparseMatrix


def as_matrix(X: Any, sample_weight: Any = None, is_complex: bool = False) -> tuple[Matrix, Any]:
    """Validate X but for its values. Return it with rows scaled by √sample_weight, and that scale."""
    sparse = scipy.sparse.issparse(X)
    if sparse:
        X = validate.sparse_matrix(X, is_complex)
    else:
        X = validate.numeric("X", X, allow_complex=is_complex)
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(
            f"X must be a matrix with at least one row and column, got shape {X.shape}"
        )
    if is_complex:
        return ComplexMatrix(X), None
    scale = None
    if sample_weight is not None:
        scale = np.sqrt(validate.non_negative("sample_weight", sample_weight, X.shape[0]))
        if not scale.any():
            raise ValueError("sample_weight must not be all zero")
    return (SparseMatrix if sparse else DenseMatrix)(X, scale), scale


def as_target(y: Any, n: int, *, tasks: bool = False, dtype: Any = np.float64) -> Array:
    """Return a validated copy of y: n numbers or, if `tasks`, possibly n rows."""
    y = validate.finite("y", y, dtype=dtype)
    if y.shape[:1] != (n,) or y.ndim > 1 + tasks or y.size == 0:
        shapes = f"({n},) or ({n}, n_tasks)" if tasks else f"({n},)"
        raise ValueError(f"y must have shape {shapes}, to match the rows of X, got {y.shape}")
    return y
