"""How a pass reads X, if X is anything that can be sliced: an array, a memory map, HDF5 or zarr."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.limits import memory_limit
from tightgap.linear.dense import gathered
from tightgap.linear.tiled.tasks import Task, Tile, on_stripe, on_tile, runs

# The most bytes in a piece that is read or converted, and in one that is used in place.
_COPIED_BYTES, _IN_PLACE_BYTES = 2**24, 2**28
_RUN_BYTES = 2**14  # of a file without chunks: so many in a row are read at nearly full speed
_SLOW_PASS = 3.0  # seconds, after which a pass shows its progress
_is_progress_wanted = ContextVar("is_progress_wanted", default=False)


@contextmanager
def showing_passes(is_wanted: bool) -> Iterator[None]:
    """Have slow passes show their progress in a log too. On a terminal they always do."""
    token = _is_progress_wanted.set(is_wanted or _is_progress_wanted.get())
    try:
        yield
    finally:
        _is_progress_wanted.reset(token)


def _with_progress(pieces: list[Any], what: str) -> Iterable[Any]:
    if len(pieces) == 1:
        return pieces
    from tqdm.auto import tqdm

    is_disabled = False if _is_progress_wanted.get() else None
    return tqdm(pieces, what, leave=False, unit="piece", delay=_SLOW_PASS, disable=is_disabled)


def _piece_bytes(most: float) -> int:
    return int(min(most, memory_limit() / 16))


def _in_chunks(wanted: int, chunk: int) -> int:
    """Round down to whole chunks, of which there is at least one."""
    return max(wanted // chunk, 1) * chunk


def run_tasks(
    tasks: list[Task], index: Array, stripes: Iterable[tuple[slice, Array]], n: int
) -> list[Array]:
    """Run some tasks on stripes, each a run of rows and the columns `index` on them."""
    results = [np.empty((task.n_results, 0 if task.is_summed else n)) for task in tasks]
    for rows, stripe in stripes:
        for k, (function, vectors, _, edits, own, is_summed) in enumerate(tasks):
            piece = stripe if own.size == index.size else stripe[:, np.searchsorted(index, own)]
            found = on_stripe(function, is_summed, piece, vectors[:, rows], edits)
            if not is_summed:
                results[k][:, rows] = found
            elif rows.start == 0:
                results[k] = found
            else:
                results[k] += found
    return results


def stripe_height(n_columns: int, itemsize: int) -> int:
    """Return how many rows of so many columns make a piece."""
    return max(_piece_bytes(_COPIED_BYTES) // (max(n_columns, 1) * itemsize), 1)


class Source(ABC):
    """An X that is read in pieces. The two `over_` methods serve a list of tasks in one pass.

    `fetched_bytes` is what a pass brings from a disk or a cluster, and is zero for an X in memory.
    """

    shape: tuple[int, int]
    dtype: np.dtype
    fetched_bytes: float
    how_to_load = "X[:]"
    stored_columns: Array | None = None  # the transpose of X, if the kernels can read that in place

    @abstractmethod
    def read(self, rows: slice, index: Array) -> Array:
        """Return some columns on a run of rows, one column in each row. The index must be rising."""

    @abstractmethod
    def over_tiles(self, tasks: list[Task]) -> list[Array]:
        """Return the results of some tasks on tiles."""

    @abstractmethod
    def over_stripes(self, tasks: list[Task]) -> list[Array]:
        """Return the results of some tasks on stripes."""

    @property
    @abstractmethod
    def n_row_runs(self) -> int:
        """The number of tiles over which a column's sums are added up."""


class SlicedSource(Source):
    """An X that returns an array when it is sliced. Pieces follow its `chunks`, if it has any."""

    def __init__(self, X: Any) -> None:
        self.X, self.shape, self.dtype = X, tuple(X.shape), np.dtype(X.dtype)
        is_array = isinstance(X, np.ndarray)
        is_in_memory = is_array and getattr(X, "filename", None) is None
        self.fetched_bytes = 0 if is_in_memory else X.shape[0] * X.shape[1] * self.dtype.itemsize
        self.how_to_load = "numpy.array(X)" if is_array else "X[:]"
        self.is_in_place = is_array and Tile.takes_in_place(X)
        self.stored_columns = X.T if self.is_in_place and X.flags.f_contiguous else None
        self.chunks = self._chunks()
        entries = _piece_bytes(_IN_PLACE_BYTES if self.is_in_place else _COPIED_BYTES)
        entries //= 8 if self.dtype not in Tile.dtypes else self.dtype.itemsize
        # A tall tile is best, since each tile's result is as wide as the tile.
        height = min(_in_chunks(entries // self.chunks[1], self.chunks[0]), self.shape[0])
        self.tile_shape = height, _in_chunks(entries // height, self.chunks[1])

    def _chunks(self) -> tuple[int, int]:
        """Return the shape of the least piece that is worth reading."""
        X, (n, p) = self.X, self.shape
        if (chunks := getattr(X, "chunks", None)) is not None:
            return min(int(chunks[0]), n), min(int(chunks[1]), p)
        # To be used in place, a piece must be contiguous, and so hold whole rows or columns.
        run = max(n, p) if self.is_in_place else _RUN_BYTES // self.dtype.itemsize
        is_by_column = isinstance(X, np.ndarray) and abs(X.strides[0]) < abs(X.strides[1])
        return (min(run, n), 1) if is_by_column else (1, min(run, p))

    @property
    def n_row_runs(self) -> int:
        return -(-self.shape[0] // self.tile_shape[0])

    def read(self, rows: slice, index: Array) -> Array:
        if self.is_in_place:
            return gathered(self.X[rows], index)
        out = np.empty((index.size, rows.stop - rows.start), self.dtype)
        # Each read takes the wanted columns of one chunk, with the columns between them.
        starts = np.flatnonzero(np.diff(index // self.chunks[1], prepend=-1))
        for first, last in _with_progress(
            list(zip(starts, [*starts[1:], index.size], strict=True)), "reading columns of X"
        ):
            own, height = index[first:last], self.tile_shape[0]
            for run in runs(out.shape[1], height):
                piece = self.X[rows.start + run.start : rows.start + run.stop, own[0] : own[-1] + 1]
                out[first:last, run] = np.asarray(piece)[:, own - own[0]].T
        return out

    def over_tiles(self, tasks: list[Task]) -> list[Array]:
        results = [np.zeros((task.n_results, self.shape[1])) for task in tasks]
        tiles = list(product(*map(runs, self.shape, self.tile_shape)))
        for rows, columns in _with_progress(tiles, "a pass over X"):
            piece = self.X[rows, columns]
            for task, result in zip(tasks, results, strict=True):
                edits = None if task.edits is None else task.edits[:, columns]
                result[:, columns] += on_tile(task.function, piece, task.vectors[:, rows], edits)
        return results

    def over_stripes(self, tasks: list[Task]) -> list[Array]:
        index, n = reduce(np.union1d, [task.columns for task in tasks]), self.shape[0]
        height = stripe_height(index.size, self.dtype.itemsize)
        whole_chunks = _in_chunks(height, self.chunks[0])
        # If a stripe of whole chunks would not fit in memory, each chunk is read more than once.
        if (
            not self.is_in_place
            and whole_chunks * index.size * self.dtype.itemsize <= memory_limit() / 4
        ):
            height = whole_chunks
        pieces = _with_progress(runs(n, height), "a pass over X")
        return run_tasks(tasks, index, ((rows, self.read(rows, index).T) for rows in pieces), n)
