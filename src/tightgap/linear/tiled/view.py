"""Recognises an X that is to be read in pieces, and gives views of its rows."""

import warnings
from typing import Any

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.limits import require_memory
from tightgap.linear.tiled.matrix import TiledMatrix, unedited
from tightgap.linear.tiled.sources import SlicedSource, Source
from tightgap.linear.tiled.store import Store
from tightgap.linear.tiled.tasks import SMALL_INTEGERS

# Fewer integers than this are copied to float64, which spares compiling the kernels for their type.
FEWEST_IN_PLACE = 2**17


class View:
    """Some rows of a store's X, with what scikit-learn's splitters and scorers need of an array.

    Picking rows copies nothing. Any other index, and `numpy.asarray`, load the rows.
    """

    ndim = 2

    def __init__(self, store: Store, rows: Array | None = None, edits: Array | None = None) -> None:
        self.store, self.rows, self.edits = store, rows, edits
        self.shape, self.dtype = self.matrix().shape, store.source.dtype

    def matrix(self) -> TiledMatrix:
        """Return the rows as a matrix for a problem."""
        return TiledMatrix(self.store, self.rows, self.edits)

    @property
    def is_in_memory(self) -> bool:
        """Whether X is neither on a disk nor on a cluster."""
        return self.store.source.fetched_bytes == 0

    def with_zeros(self, is_zeroed: Array) -> "View":
        """Return the view with some columns set to zero."""
        edits = unedited(self.shape[1]) if self.edits is None else self.edits.copy()
        edits[1, is_zeroed] = 0.0
        return View(self.store, self.rows, edits)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple) or not (isinstance(key, slice) or np.ndim(key) == 1):
            return np.asarray(self)[key]
        rows = np.arange(len(self)) if self.rows is None else self.rows
        return View(self.store, rows[key], self.edits)

    def __matmul__(self, coef: Any) -> Array:
        return self.matrix().matvec(np.asarray(coef, dtype=np.float64))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self.matrix().take(np.arange(self.shape[1]), dtype or self.dtype).T


def _unwrapped(X: Any) -> Any:
    """Return the dask array or the plain array within an xarray."""
    return X.data if hasattr(type(X), "coords") and hasattr(X, "chunks") else X


def _is_chunked(X: Any) -> bool:
    """Say so of h5py's, zarr's and dask's arrays, and of any other with their attributes."""
    return hasattr(X, "chunks") and isinstance(getattr(X, "dtype", None), np.dtype)


def _source(X: Any) -> Source:
    if not hasattr(X, "__dask_graph__"):
        return SlicedSource(
            X.view(np.uint8) if isinstance(X, np.ndarray) and X.dtype == bool else X
        )
    from tightgap.linear.tiled.dask_source import DaskSource

    return DaskSource(X)


def as_view(X: Any) -> View | None:
    """Return a view of all the rows of X, or None if X is not of a kind that is read in pieces."""
    if isinstance(X, View):
        return X
    X = _unwrapped(X)
    is_narrow = type(X) is np.ndarray and X.dtype in (bool, *SMALL_INTEGERS)
    if not (
        (is_narrow and X.size >= FEWEST_IN_PLACE) or isinstance(X, np.memmap) or _is_chunked(X)
    ):
        return None
    if len(X.shape) != 2 or 0 in X.shape or X.dtype.kind not in "biuf":
        return None  # `loaded` takes it, and it is then checked as any array is
    return View(Store(_source(X)))


def loaded(X: Any) -> Any:
    """Return X in memory, for a problem that cannot read it in pieces. A memory map stays where it is."""
    X = _unwrapped(X)
    if isinstance(X, View):
        return np.asarray(X)
    if not _is_chunked(X):
        return X
    how = "X.compute()" if hasattr(X, "__dask_graph__") else "X[:]"
    reason = "Only the real Lasso and group Lasso read X in pieces."
    if len(X.shape) == 2 and 0 not in X.shape and X.dtype.kind in "biufc":
        advice = f"{reason} For this problem, load a part of X that fits, as {how} would."
        require_memory(max(X.dtype.itemsize, 8) * X.shape[0] * X.shape[1], "Loading X", advice)
        warnings.warn(
            f"X is being loaded whole. {reason} Pass {how} to load it yourself", stacklevel=5
        )
    elif len(X.shape) != 2 or 0 in X.shape:
        raise ValueError(
            f"X must be a matrix with at least one row and column, got shape {X.shape}"
        )
    else:
        raise ValueError(f"X must be an array of numbers, got dtype {X.dtype}")
    return np.asarray(X)
