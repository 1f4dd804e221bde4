"""What a pass computes on each piece of X. These functions may run on a dask worker.

A *tile* is a rectangle of X. A *stripe* is a run of rows, with all the columns that a task asks for.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tightgap import validate
from tightgap.kernels import compensated, products
from tightgap.kernels.jit import Array, frozen
from tightgap.kernels.threads import serial_blas
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.matrix import slabs
from tightgap.linear.tiled.edits import edited, edited_columns

SMALL_INTEGERS = np.int8, np.uint8, np.int16
# A stripe is widened by so many entries at a time, or by so many rows if that is more.
_SLAB_ENTRIES, _LOWEST_SLAB = 2**17, 256
_EXACT_IN_FLOAT32 = 2**24  # every integer up to here


class Tile(DenseMatrix):
    """A dense matrix that also leaves small integers as they are. The kernels widen them in registers."""

    dtypes = (*DenseMatrix.dtypes, *SMALL_INTEGERS)


class Task(NamedTuple):
    """One product with X, to be computed piece by piece.

    Attributes:
        function: takes a piece of X, and the `vectors` on the piece's rows. It returns `n_results` rows.
        vectors: one in each row, with an entry for each row of X.
        edits: None, or the shifts and zeroed columns of `edits.py`, applied before the function.
        columns: the indices of the columns for a task on stripes, in rising order, or None for tiles.
        is_summed: whether the result has an entry for each column, and is summed over the pieces' rows.
            Otherwise the result has an entry for each row, and the stripes' results are joined.
    """

    function: Callable[[Any, Array], Array]
    vectors: Array
    n_results: int
    edits: Array | None = None
    columns: Any = None
    is_summed: bool = True


def runs(count: int, length: int) -> list[slice]:
    """Cut a range into runs of a length. The last may be shorter."""
    return [slice(first, min(first + length, count)) for first in range(0, count, length)]


def on_tile(function: Any, piece: Any, vectors: Array, edits: Array | None = None) -> Array:
    """Apply a task's function to a `Tile`. The edited columns are then done again, on small copies."""
    piece = validate.numeric("X", piece)
    with serial_blas, np.errstate(invalid="ignore", over="ignore"):
        result = function(Tile(piece), vectors)
        if edits is not None:
            for index in slabs(edited_columns(edits), len(piece)):
                result[:, index] = function(Tile(edited(piece[:, index], edits[:, index])), vectors)
    return result


def on_stripe(
    function: Any, is_summed: bool, piece: Any, vectors: Array, edits: Array | None = None
) -> Array:
    """Apply a task's function to a stripe, in slabs of rows that the function may widen."""
    piece = validate.numeric("X", piece)
    (n, k), total, parts = piece.shape, None, []
    height = max(_SLAB_ENTRIES // max(k, 1), _LOWEST_SLAB, k // 4)
    with serial_blas, np.errstate(invalid="ignore", over="ignore"):
        for rows in runs(n, height):
            slab = piece[rows] if edits is None else edited(piece[rows], edits)
            result = function(slab, vectors[:, rows])
            if not is_summed:
                parts.append(result)
            elif total is None:
                total = result.astype(np.float64, copy=False)
            else:
                total += result
    return np.hstack(parts) if total is None else total


# Functions of a tile


def survey(tile: Tile, vectors: Array) -> Array:
    """Return the columns' weighted sums and sums of squares, and their products with the other vectors.

    The first vector holds the weights.
    """
    along, sums, squares = tile.weighted_sums(vectors[1].copy(), vectors[0].copy())
    others = tile.batch_rmatvec(vectors[2:]) if len(vectors) > 2 else np.empty((0, along.size))
    return np.vstack([sums, squares, along, others])


def correlations(tile: Tile, vectors: Array) -> Array:
    """Return the columns' products with each vector."""
    return tile.batch_rmatvec(np.ascontiguousarray(vectors))


def accurate_correlations(tile: Tile, vectors: Array) -> Array:
    """As `correlations`, by compensated sums."""
    return np.ascontiguousarray(tile.accurate_rmatvec(vectors.T)[0].T)


# Functions of a slab of a stripe


def slab_correlations(slab: Array, vectors: Array) -> Array:
    """Return the columns' products with each vector."""
    return vectors @ slab.astype(np.float64, copy=False)


def images(coefficients: Array, slab: Array, vectors: Array) -> Array:
    """Return X w for each row w of the coefficients."""
    return coefficients @ slab.astype(np.float64, copy=False).T


def accurate_image(w: Array, slab: Array, vectors: Array) -> Array:
    """Return X w by compensated sums, as a high and a low part."""
    parts = np.zeros((2, len(slab)))
    compensated.add_rows(frozen(np.ascontiguousarray(slab.T, np.float64)), w, *parts)
    return parts


def gram_rows(places: Array, first: int, slab: Array, vectors: Array) -> Array:
    """Return the Gram matrix of the columns at some `places`, from the row `first` on.

    The one vector scales the rows of X. Unscaled integers are multiplied in float32, which is twice as
    fast, if every sum is then exact.
    """
    slab, scale, is_exact = slab.T[places].T, vectors[0], False
    if not scale.all():
        slab, scale = slab[scale != 0], scale[scale != 0]
    is_scaled = (scale != 1).any()
    if slab.dtype.kind in "biu" and not is_scaled:
        largest = max(int(slab.max(initial=0)), -int(slab.min(initial=0)))
        is_exact = len(slab) * largest**2 <= _EXACT_IN_FLOAT32
    dtype = np.float32 if is_exact else np.float64
    columns = slab.T * scale if is_scaled else slab.T.astype(dtype, copy=False)
    return products.threaded(columns[first:], columns.T) if first else products.gram(columns)
