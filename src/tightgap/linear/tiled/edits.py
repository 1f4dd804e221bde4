"""Changes to X's columns that are made as each piece is read, in place of a copy of X.

The edits of p columns are one 2 × p array, so that dask can cut them as it cuts X. A column's `SHIFT` is
taken off its entries. Its `KEPT` is 1, or else 0 to set the column to zero.
"""

import numpy as np

from tightgap.kernels.jit import Array

SHIFT, KEPT = 0, 1


def copy_of(edits: Array | None, p: int) -> Array:
    """Return a copy of the edits of p columns. None stands for edits that change no column."""
    return np.array([np.zeros(p), np.ones(p)]) if edits is None else edits.copy()


def edited(piece: Array, edits: Array) -> Array:
    """Return some columns, or one, with their edits made."""
    return (piece - edits[SHIFT]) * edits[KEPT]


def edited_columns(edits: Array) -> Array:
    """Return the columns that the edits change."""
    return ((edits[SHIFT] != 0) | (edits[KEPT] != 1)).nonzero()[0]


def edits_at(edits: Array | None, index: Array) -> Array | None:
    """Return the edits of some columns, or None if those columns stay as they are."""
    return None if edits is None or not edited_columns(edits[:, index]).size else edits[:, index]
