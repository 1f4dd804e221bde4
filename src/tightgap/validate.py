"""Checks on users' arguments. Each raises a ValueError that names the argument."""

import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import scipy.sparse

from tightgap.kernels.jit import Array
from tightgap.kernels.transpose import by_column

_MANY_ENTRIES = 3e5  # from which threads convert CSR sooner than scipy does


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """Return a finite number that is at least zero, or above it."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and (result > 0 if positive else result >= 0):
            return result
    raise ValueError(f"{name} must be a finite number {'>' if positive else '>='} 0, got {value!r}")


def integer(name: str, value: Any, minimum: int = 0) -> int:
    """Return an integer that is at least `minimum`."""
    if (
        isinstance(value, numbers.Integral)
        and not isinstance(value, bool)
        and int(value) >= minimum
    ):
        return int(value)
    raise ValueError(f"{name} must be an integer >= {minimum}, got {value!r}")


def flag(name: str, value: Any) -> bool:
    """Return True or False."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False, got {value!r}")


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return a name that is among the choices."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(choices)}, got {value!r}")


def numeric(name: str, value: Any, *, allow_complex: bool = False) -> Array:
    """Return an array of numbers, of any dtype, without a copy where possible."""
    if scipy.sparse.issparse(value):
        raise ValueError(f"{name} must be a dense array, got a sparse matrix")
    if value is None or (isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value)):
        raise ValueError(f"{name} must be an array of numbers, with none missing or masked")
    try:
        array = np.asarray(value)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must be an array of numbers, got dtype {array.dtype}")
    if array.dtype.kind == "c" and not allow_complex:
        raise ValueError(
            f"{name} is complex, but must be real here. Only a Lasso, a TVProblem, the ℓ1 ball and complex "
            "atoms take a complex X and y. "
            "For real coefficients, stack the real and imaginary parts of X and of y"
        )
    return array


def require_matrix(X: Any) -> None:
    """Check the shape of X."""
    if len(X.shape) != 2 or 0 in X.shape:
        raise ValueError(
            f"X must be a matrix with at least one row and column, got shape {X.shape}"
        )


def not_finite(name: str, value: Any, at: list[int]) -> ValueError:
    """Return the error for an entry that is NaN or infinite."""
    where = f" at index {at}" if at else ""
    return ValueError(f"{name} must be finite (no NaN or infinity), got {value}{where}")


def require_finite(name: str, array: Array) -> None:
    """Name the first entry that is NaN or infinite."""
    finite = np.isfinite(array)
    if not finite.all():
        at = np.argwhere(~finite)[0].tolist()
        raise not_finite(name, array[tuple(at)], at)


def finite(
    name: str, value: Any, shape: tuple[int, ...] | None = None, dtype: Any = np.float64
) -> Array:
    """Return a finite C-ordered copy of the given shape."""
    array = numeric(name, value, allow_complex=dtype == np.complex128)
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {array.shape}")
    array = np.array(array, dtype=dtype, order="C")
    require_finite(name, array)
    return array


def non_negative(name: str, value: Any, size: int) -> Array:
    """Return a copy of `size` finite numbers that are at least zero."""
    array = finite(name, value, (size,))
    if (array < 0).any():
        raise ValueError(f"{name} must not be negative, got {array.min()} at {array.argmin()}")
    return array


def indices(name: str, value: Any, size: int | None = None) -> Array:
    """Return a copy of an array of indices below `size`."""
    if isinstance(value, set | frozenset):
        value = sorted(value)
    array = numeric(name, value)
    whole = array.dtype.kind in "iu" or (
        array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and not (array % 1).any()
    )
    if not whole:
        raise ValueError(f"{name} must hold integer indices, got {array.dtype} values")
    array = array.astype(np.int64)
    if array.size and array.min() < 0:
        raise ValueError(f"{name} must not hold a negative index, got {array.min()}")
    if size is not None:
        require_below(name, array, size)
    return array


def require_below(name: str, array: Array, size: int) -> None:
    """Check that indices refer to one of `size` columns."""
    if array.size and array.max() >= size:
        raise ValueError(f"{name} holds index {array.max()}, out of range for {size} columns")


def index_lists(value: Any, name: str = "index_lists") -> tuple[Array, Array]:
    """Return the members of possibly overlapping groups, end to end, and the bounds of each."""
    if not isinstance(value, Iterable) or isinstance(value, str):
        raise ValueError(f"{name} must be a list of lists of indices, got {value!r}")
    groups = [indices(name, group) for group in value]
    if not groups:
        raise ValueError(f"{name} must hold at least one group")
    for g, group in enumerate(groups):
        if group.ndim != 1 or group.size == 0 or np.unique(group).size != group.size:
            raise ValueError(f"{name}[{g}] must be a non-empty list of distinct indices")
    return np.concatenate(groups), np.cumsum([0] + [group.size for group in groups])


def sparse_matrix(X: Any, allow_complex: bool, name: str = "X") -> scipy.sparse.csc_array:
    """Return X as canonical CSC in double precision. Shares X's arrays where it can."""
    if X.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, got shape {X.shape}")
    if X.format not in ("csr", "csc", "bsr", "coo"):
        X = X.tocoo()
    dtype = np.complex128 if X.dtype.kind == "c" else np.float64
    data = numeric(name, X.data, allow_complex=allow_complex).astype(dtype, copy=False)
    try:
        if X.format == "coo":
            matrix = scipy.sparse.coo_array((data, X.coords), shape=X.shape).tocsc()
        else:
            kind = getattr(scipy.sparse, f"{X.format}_array")
            matrix = kind((data, X.indices, X.indptr), shape=X.shape)  # checks their lengths
            blocks = np.floor_divide(X.shape, getattr(X, "blocksize", 1))
            size, used = blocks[0 if X.format == "csc" else 1], matrix.indices
            # As unsigned numbers, negative indices are huge too.
            if used.size and used.view(f"u{used.itemsize}").max() >= size:
                raise ValueError(f"indices must lie in [0, {size})")
            if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
                raise ValueError("indptr must be a non-decreasing sequence")
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} is a sparse matrix with broken indices: {error}") from None
    if matrix.format == "csr" and dtype == np.float64 and _MANY_ENTRIES < matrix.nnz < 2**31:
        parts = by_column(matrix.data, matrix.indices, matrix.indptr, X.shape[1])
        matrix = scipy.sparse.csc_array(parts, X.shape)
    matrix = matrix.tocsc()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        at = int(np.argmin(np.isfinite(matrix.data)))
        column = int(np.searchsorted(matrix.indptr, at, side="right")) - 1
        raise not_finite(name, matrix.data[at], [int(matrix.indices[at]), column])
    return matrix
