"""Checks on arrays that came from a binary file."""

from typing import Any

import numpy as np

from tightgap.files.source import Source


def require_finite(source: Source, name: str, array: Any) -> None:
    """Raise on the first NaN or infinity of a dense or sparse array, counting from 1."""
    dense = isinstance(array, np.ndarray)
    if np.isfinite(array if dense else array.data).all():
        return
    if dense:
        array = np.atleast_1d(array)
        index = np.unravel_index(np.argmin(np.isfinite(array)), array.shape)
        value = array[index]
    else:
        entries = array.tocoo()
        first = np.argmin(np.isfinite(entries.data))
        index, value = (entries.row[first], entries.col[first]), entries.data[first]
    position = [int(i) + 1 for i in index]
    message = (
        f"{name} holds {value}, which is not a finite number (positions count from 1). "
        "Fill in or correct the value, or remove its row"
    )
    if len(position) > 2:
        raise source.error(f"at {tuple(position)}, {message}")
    raise source.error(message, *position)


def require_numeric(source: Source, name: str, array: Any) -> None:
    if array.dtype.kind not in "biufc":
        raise source.error(f"{name} must hold numbers, but its type is {array.dtype}")
    require_finite(source, name, array)


def as_floats(source: Source, name: str, array: Any) -> Any:
    """Return finite float64 or complex128 values: small integer types overflow in products."""
    require_numeric(source, name, array)
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def as_integers(source: Source, name: str, array: np.ndarray) -> np.ndarray:
    require_numeric(source, name, array)
    if not is_whole(array):
        raise source.error(f"{name} must hold whole numbers")
    return array.astype(np.int64)


def is_whole(array: np.ndarray) -> bool:
    if array.dtype.kind != "f":
        return array.dtype.kind in "biu"
    return bool(np.all((array == np.round(array)) & (np.abs(array) <= 2.0**53)))


def as_strings(source: Source, name: str, texts: list[str]) -> np.ndarray:
    """Return an array of text, in which every entry takes the memory of the longest."""
    source.require(4 * len(texts) * max(map(len, texts), default=0), name)
    return np.array(texts, str)


def decoded(array: np.ndarray) -> np.ndarray:
    """Return an array of bytes as text, and any other array as it is."""
    is_bytes = array.dtype.kind == "S"
    return np.strings.decode(array, "utf-8", "backslashreplace") if is_bytes else array


def as_vector(source: Source, name: str, array: np.ndarray) -> np.ndarray:
    if sum(length > 1 for length in array.shape) > 1:
        raise source.error(f"{name} must be one row or one column, but has shape {array.shape}")
    return array.ravel()


def as_dense(source: Source, name: str, array: Any) -> np.ndarray:
    if isinstance(array, np.ndarray):
        return array
    source.require(8 * array.shape[0] * array.shape[1], f"{name} of shape {array.shape}")
    return array.toarray()


def as_design(source: Source, name: str, array: Any) -> Any:
    X = as_floats(source, name, array)
    if X.ndim != 2 or 0 in X.shape:
        raise source.error(f"{name} must have rows and columns, but has shape {X.shape}")
    return X


def as_responses(source: Source, name: str, array: Any, shape: tuple[int, int]) -> np.ndarray:
    """Return a dense y with a row for each row of an X of this shape."""
    y = as_dense(source, name, array)
    if y.shape == (1, shape[0]):  # MATLAB has no 1-D arrays
        y = y.T
    if y.ndim not in (1, 2) or y.size == 0 or len(y) != shape[0]:
        raise source.error(
            f"X has shape {shape} and {name} has shape {y.shape}, but both need one row per sample"
        )
    return y


def squeeze_column(array: np.ndarray) -> np.ndarray:
    return array.ravel() if array.shape[1:] == (1,) else array


def checked_sparse(source: Source, name: str, matrix: Any) -> Any:
    """Return a CSR or CSC array whose indices compiled code can follow safely."""
    import scipy.sparse

    if matrix.ndim != 2:
        raise source.error(f"{name} must be a matrix, but has shape {matrix.shape}")
    with source.reading(f"the indices of the sparse matrix {name}"):
        if hasattr(matrix, "indptr"):
            # check_format leaves this out when the last pointer is zero.
            if np.any(matrix.indptr[1:] < matrix.indptr[:-1]):
                raise ValueError("indptr must not decrease")
            matrix.check_format(full_check=True)
        # Convert the values first, so that repeated entries add up without overflow.
        matrix.data = matrix.data.astype(np.result_type(matrix.dtype, np.float64), copy=False)
        layout = scipy.sparse.csc_array if matrix.format == "csc" else scipy.sparse.csr_array
        matrix = layout(matrix)
        matrix.sum_duplicates()
    return matrix
