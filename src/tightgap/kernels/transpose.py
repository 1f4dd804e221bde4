"""From a sparse matrix stored by row to one stored by column, with threads sharing the rows."""

import itertools

import numpy as np

from tightgap.kernels.jit import Array, frozen, in_place
from tightgap.kernels.threads import split, thread_limit

_ENTRY = 10  # the cost of filing an entry, in streamed numbers
_MOST_PARTS = 8  # each needs a count for every column


@in_place
def _count(indices: Array, counts: Array) -> None:
    for k in range(indices.size):
        counts[indices[k]] += np.uint32(1)


@in_place
def _file(
    data: Array, indices: Array, indptr: Array, first: int, places: Array, out: Array, rows: Array
) -> None:
    """File the rows that `indptr` bounds, from `first` on, at each column's next free place."""
    for i in range(indptr.size - 1):
        for k in range(indptr[i], indptr[i + 1]):
            at = places[indices[k]]
            out[at], rows[at], places[indices[k]] = data[k], first + i, at + np.uint32(1)


def by_column(data: Array, indices: Array, indptr: Array, p: int) -> tuple[Array, Array, Array]:
    """Turn the checked arrays of a real CSR matrix of under 2³¹ entries into those of its CSC."""
    data, indptr = frozen(np.ascontiguousarray(data)), indptr.astype(np.uint64)
    indices = frozen(np.ascontiguousarray(indices, dtype=np.int32).view(np.uint32))
    n_parts = max(min(thread_limit(), _MOST_PARTS, data.size // p), 1)
    firsts = np.linspace(0, indptr.size - 1, n_parts + 1).astype(int).tolist()
    ends = [indptr[a : b + 1] for a, b in itertools.pairwise(firsts)]
    counts = np.zeros((n_parts, p), dtype=np.uint32)
    out, rows = np.empty(data.size), np.empty(data.size, dtype=np.int32)

    def count(start: int, stop: int) -> None:
        for k in range(start, stop):
            _count(indices[ends[k][0] : ends[k][-1]], counts[k])

    def file(start: int, stop: int) -> None:
        for k in range(start, stop):
            _file(data, indices, ends[k], firsts[k], places[k], out, rows)

    split(count, n_parts, 2 * data.size, align=1)
    bounds = np.append(0, counts.sum(axis=0, dtype=np.int64).cumsum())
    places = (bounds[:-1] + counts.cumsum(axis=0, dtype=np.int64) - counts).astype(np.uint32)
    split(file, n_parts, _ENTRY * data.size, align=1)
    return out, rows, bounds.astype(np.int32)
