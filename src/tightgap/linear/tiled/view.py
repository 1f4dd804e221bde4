"""Recognises an X that is to be read in pieces, and gives views of its rows."""

import warnings
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from tightgap import validate
from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.limits import require_memory
from tightgap.linear.tiled.edits import KEPT, copy_of
from tightgap.linear.tiled.matrix import TiledMatrix
from tightgap.linear.tiled.sources import SlicedSource, Source
from tightgap.linear.tiled.store import Store
from tightgap.linear.tiled.tasks import SMALL_INTEGERS

# Fewer integers than this are copied to float64, which spares compiling the kernels for their type.
FEWEST_IN_PLACE = 2**17
_NARROW_TYPES = bool, *SMALL_INTEGERS


class View(NDArrayOperatorsMixin):
    """Some rows of a store's X, in the place of an array for the estimators.

    Picking rows copies nothing, and a product with coefficients reads only the columns in use. A user's own
    scorer or splitter may do anything else that an array allows. The rows are then loaded, as floats.
    """

    ndim = 2

    def __init__(self, store: Store, rows: Array | None = None, edits: Array | None = None) -> None:
        self.store, self.rows, self.edits = store, rows, edits
        self.shape = self.matrix().shape
        self.dtype = np.dtype(np.float32 if store.source.dtype == np.float32 else np.float64)

    def matrix(self) -> TiledMatrix:
        """Return the rows as a matrix for a problem."""
        return TiledMatrix(self.store, self.rows, self.edits)

    @property
    def is_in_memory(self) -> bool:
        """Whether X is neither on a disk nor on a cluster."""
        return self.store.source.fetched_bytes == 0

    def with_zeros(self, is_zeroed: Array) -> "View":
        """Return the view with some columns set to zero."""
        edits = copy_of(self.edits, self.shape[1])
        edits[KEPT, is_zeroed] = 0.0
        return View(self.store, self.rows, edits)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple) or not (isinstance(key, slice) or np.ndim(key) == 1):
            return np.asarray(self)[key]
        rows = np.arange(len(self)) if self.rows is None else self.rows
        return View(self.store, rows[key], self.edits)

    def __matmul__(self, coef: Any) -> Array:
        coef = np.asarray(coef)
        if coef.shape[:1] != self.shape[1:] or coef.ndim > 2 or coef.dtype.kind == "c":
            return self._loaded @ coef
        product = self.matrix().matvec(coef.astype(np.float64))
        return product.astype(np.result_type(self.dtype, coef.dtype), copy=False)

    @cached_property
    def _loaded(self) -> Array:
        return self.matrix().take(np.arange(self.shape[1]), self.dtype).T

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.array(self._loaded, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        arrays = (np.asarray(each) if isinstance(each, View) else each for each in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self._loaded, name)


def _within_xarray(X: Any) -> Any:
    """Return the array that an xarray holds. Any other X is returned as it is."""
    return X.data if hasattr(type(X), "coords") and hasattr(X, "chunks") else X


def _within_frame(X: Any) -> Any:
    """Return the array of a large DataFrame of one small integer type. Any other X is returned as it is."""
    if not (hasattr(type(X), "iloc") and X.ndim == 2 and X.size >= FEWEST_IN_PLACE):
        return X
    dtypes = X.dtypes
    return X.to_numpy() if dtypes.iloc[0] in _NARROW_TYPES and dtypes.nunique() == 1 else X


def _is_chunked(X: Any) -> bool:
    """Say whether X has chunks and a numpy dtype, as the arrays of h5py, zarr and dask do."""
    return hasattr(X, "chunks") and isinstance(getattr(X, "dtype", None), np.dtype)


def _is_dask(X: Any) -> bool:
    return hasattr(X, "__dask_graph__")


def _is_narrow(X: Any) -> bool:
    is_small_type = type(X) is np.ndarray and X.dtype in _NARROW_TYPES
    return is_small_type and X.size >= FEWEST_IN_PLACE


def _source(X: Any) -> Source:
    if _is_dask(X):
        from tightgap.linear.tiled.dask_source import DaskSource

        return DaskSource(X)
    return SlicedSource(X.view(np.uint8) if isinstance(X, np.ndarray) and X.dtype == bool else X)


def as_view(X: Any) -> View | None:
    """Return a view of all the rows of X, or None if X is not of a kind that is read in pieces."""
    if isinstance(X := _within_frame(_within_xarray(X)), View):
        return X
    is_mapped = isinstance(X, np.memmap) and X.filename is not None
    if not (is_mapped or _is_narrow(X) or _is_chunked(X)):
        return None
    if len(X.shape) != 2 or 0 in X.shape or X.dtype.kind not in "biuf":
        return None  # the checks of an ordinary array then apply
    return View(Store(_source(X)))


def loaded(X: Any) -> Any:
    """Return X in memory, for a problem that cannot read it in pieces. A memory map stays where it is."""
    if isinstance(X, View):
        return np.asarray(X)
    if not _is_chunked(_within_xarray(X)):
        return X
    validate.require_matrix(X)
    if X.dtype.kind not in "biufc":
        raise ValueError(f"X must be an array of numbers, got dtype {X.dtype}")
    how = "X.compute()" if _is_dask(X) else "X[:]"
    reason = "Only the real Lasso and group Lasso read X in pieces."
    advice = f"{reason} For this problem, load a part of X that fits, as {how} would."
    require_memory(max(X.dtype.itemsize, 8) * X.shape[0] * X.shape[1], "Loading X", advice)
    warnings.warn(f"X is being loaded whole. {reason} Pass {how} to load it yourself", stacklevel=5)
    return np.asarray(X)
