"""Passes over a dask array. Each is an ordinary dask computation, on whatever scheduler the user has set.

Every function in a graph is pure, and the vectors are part of the graph. So dask can repeat any work that
it loses with a worker.
"""

from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.tiled.sources import Source
from tightgap.linear.tiled.tasks import Task, on_stripe, on_tile

_LATENCY_BYTES = 5e7  # a computation takes at least as long as reading so many bytes


def _as_layer(function: Any, *pieces: Any) -> Array:
    """Give a piece's result a leading axis, along which the results of all runs of rows are summed."""
    return function(*pieces)[None]


def _graph(X: da.Array, task: Task, function: Any) -> da.Array:
    """Apply a function to each chunk of X, with the task's vectors on its rows and edits on its columns."""
    rows, columns = X.chunks
    operands = [X, "ij", da.from_array(task.vectors, (-1, rows), name=False), "vi"]
    if task.edits is not None:
        operands += [da.from_array(task.edits, (-1, columns), name=False), "ej"]
    options: dict[str, Any] = {
        "new_axes": {"d": task.n_results},
        "concatenate": True,
        "token": "tightgap",
    }
    if not task.is_summed:
        return da.blockwise(function, "di", *operands, meta=np.empty((0, 0)), **options)
    options |= {"adjust_chunks": {"i": 1}, "meta": np.empty((0, 0, 0))}
    return da.blockwise(partial(_as_layer, function), "idj", *operands, **options).sum(axis=0)


class DaskSource(Source):
    """A dask array. Its own chunks are the tiles."""

    how_to_load = "X.compute()"

    def __init__(self, X: da.Array) -> None:
        if np.isnan(X.shape).any():
            raise ValueError(
                "X is a dask array of unknown shape. Call X.compute_chunk_sizes() first"
            )
        if not all(map(all, X.chunks)):  # filtering can leave empty chunks
            X = X.rechunk(tuple(tuple(filter(None, sizes)) for sizes in X.chunks))
        self.X, self.shape, self.dtype = X, X.shape, X.dtype
        self.fetched_bytes = X.nbytes + _LATENCY_BYTES

    @property
    def n_row_runs(self) -> int:
        return self.X.numblocks[0]

    def _columns(self, index: Any) -> da.Array:
        return self.X if index.size == self.shape[1] else self.X[:, index]

    def read(self, rows: slice, index: Array) -> Array:
        return np.ascontiguousarray(self._columns(index)[rows].T.compute())

    def over_tiles(self, tasks: list[Task]) -> list[Array]:
        return list(dask.compute(*(_graph(self.X, t, partial(on_tile, t.function)) for t in tasks)))

    def over_stripes(self, tasks: list[Task]) -> list[Array]:
        graphs = []
        for task in tasks:
            stripes = self._columns(task.columns).rechunk({0: "auto", 1: -1})
            graphs.append(_graph(stripes, task, partial(on_stripe, task.function, task.is_summed)))
        return list(dask.compute(*graphs))
