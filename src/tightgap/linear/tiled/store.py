"""A source, with the columns that were last read from it. All views of one X share a store."""

import threading
from collections.abc import Iterator
from functools import reduce

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.limits import memory_limit, require_memory
from tightgap.linear.lockstep import submit
from tightgap.linear.tiled.sources import Source, run_tasks, stripe_height
from tightgap.linear.tiled.tasks import Task, runs

_CACHE_SHARE = 0.25  # of the memory limit
# The urgency of each kind of request. A round reads its columns first, and ends with a pass over the tiles.
_READING, _ON_STRIPES, _ON_TILES = 2, 1, 0
_lock = threading.Lock()  # for all stores, which must stay picklable


class Store:
    """Runs tasks, and keeps columns in X's own type, so that a working set is read only once.

    Attributes:
        is_finite: whether X is known to hold no NaN or infinity.
        most_columns: how many columns fit in a quarter of the memory limit.
        capacity: how many columns the cache keeps. That is fewer if X is in memory already.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.is_finite = source, source.dtype.kind != "f"
        column_bytes = source.shape[0] * source.dtype.itemsize
        self.most_columns = max(int(_CACHE_SHARE * memory_limit() / column_bytes), 1)
        self.capacity = self.most_columns
        if not source.fetched_bytes:  # reading again is cheap, so never hold much of X twice
            self.capacity = min(self.capacity, -(-source.shape[1] // 4))
        self._cache: dict[int, Array] = {}  # the most recently used column comes last

    def require_room(self, n_columns: int, column_bytes: int) -> None:
        """Raise a ValueError if so many columns of an X that must be fetched cannot be held in memory."""
        advice = (
            "With method='auto', a larger penalty needs fewer columns. "
            f"To work in memory, pass {self.source.how_to_load}."
        )
        if self.source.fetched_bytes:
            require_memory(n_columns * column_bytes, f"Holding {n_columns} columns of X", advice)

    def keeps(self, n_columns: int) -> bool:
        """Say whether to keep so many columns for a product, or else to make a pass for it.

        A product with most of X's columns, such as XᵀX, is a pass in any case. Keeping them would load X.
        """
        return n_columns <= self.capacity and 2 * n_columns <= self.source.shape[1]

    def _read(self, requests: list[Array]) -> list[dict[int, Array]]:
        index, found = reduce(np.union1d, requests), dict[int, Array]()
        every_row = slice(0, self.source.shape[0])
        for part in (index[run] for run in runs(index.size, self.most_columns)):
            # Each column is copied, since a view would keep the whole part in memory.
            found |= zip(
                part.tolist(), map(np.copy, self.source.read(every_row, part)), strict=True
            )
        return [found] * len(requests)

    def columns(self, index: Array) -> list[Array]:
        """Return up to `capacity` columns, and read those that are not in the cache."""
        wanted = index.tolist()
        with _lock:
            found = {j: self._cache[j] for j in wanted if j in self._cache}
        if missing := sorted(set(wanted) - found.keys()):
            found |= submit(self._read, np.array(missing), _READING)
        with _lock:
            for j in wanted:
                self._cache.pop(j, None)
                self._cache[j] = found[j]
            for j in list(self._cache)[: max(len(self._cache) - self.capacity, 0)]:
                del self._cache[j]
        return [found[j] for j in wanted]

    def groups(self, index: Array) -> Iterator[tuple[Array, list[Array]]]:
        """Yield an index in parts that fit the cache, each with its columns."""
        for run in runs(index.size, self.capacity):
            yield index[run], self.columns(index[run])

    def _cached_stripes(self, index: Array) -> Iterator[tuple[slice, Array]]:
        columns, source = self.columns(index), self.source
        for rows in runs(source.shape[0], stripe_height(index.size, source.dtype.itemsize)):
            yield rows, np.array([column[rows] for column in columns]).T

    def run(self, task: Task) -> Array:
        """Return a task's result."""
        if (index := task.columns) is None:
            return submit(self.source.over_tiles, task, _ON_TILES)
        if self.keeps(index.size) or all(j in self._cache for j in index.tolist()):
            return run_tasks([task], index, self._cached_stripes(index), self.source.shape[0])[0]
        return submit(self.source.over_stripes, task, _ON_STRIPES)
