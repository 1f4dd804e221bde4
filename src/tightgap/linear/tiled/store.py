"""A source, with the columns that were last read from it. All views of one X share a store."""

import threading
from collections.abc import Iterator
from functools import reduce

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.limits import memory_limit, require_memory
from tightgap.linear.lockstep import submit
from tightgap.linear.tiled.sources import Source, on_stripes, runs, stripe_height
from tightgap.linear.tiled.tasks import Task

_CACHE_SHARE = 0.25  # of the memory limit
_lock = threading.Lock()  # for all stores, which must stay picklable


class Store:
    """Runs tasks, and keeps columns in X's own type, so that a working set is read only once.

    Attributes:
        is_finite: whether X is known to hold no NaN or infinity.
        most_columns: how many columns fit in the cache's share of memory.
        capacity: how many columns the cache keeps.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.is_finite = source, source.dtype.kind != "f"
        column_bytes = source.shape[0] * source.dtype.itemsize
        self.most_columns = self.capacity = max(
            int(_CACHE_SHARE * memory_limit() / column_bytes), 1
        )
        if not source.fetched_bytes:  # reading again is cheap, so never hold much of X twice
            self.capacity = min(self.capacity, -(-source.shape[1] // 4))
        self._cache: dict[int, Array] = {}  # the most recently used column comes last

    def require_room(self, n_columns: int, column_bytes: int) -> None:
        """Raise a ValueError if so many columns cannot be held in memory."""
        advice = (
            "A larger penalty needs fewer columns. The methods 'cd' and 'admm' need all of them. "
            f"To work in memory, pass {self.source.how_to_load}."
        )
        require_memory(n_columns * column_bytes, f"Holding {n_columns} columns of X", advice)

    def keeps(self, n_columns: int) -> bool:
        """Say whether to keep so many columns for a product, or else to make a pass for it."""
        return n_columns <= self.capacity and 2 * n_columns <= self.source.shape[1]

    def _read(self, requests: list[Array]) -> list[dict[int, Array]]:
        index = reduce(np.union1d, requests)
        rows = self.source.read(slice(0, self.source.shape[0]), index)
        # A column that was only a view would keep the others alive.
        found = {j: row.copy() for j, row in zip(index.tolist(), rows, strict=True)}
        return [found] * len(requests)

    def columns(self, index: Array) -> list[Array]:
        """Return up to `capacity` columns, and read those that are not in the cache."""
        wanted = index.tolist()
        with _lock:
            found = {j: self._cache[j] for j in wanted if j in self._cache}
        if missing := sorted(set(wanted) - found.keys()):
            found |= submit(self._read, np.array(missing), urgency=2)
        with _lock:
            for j in wanted:
                self._cache.pop(j, None)
                self._cache[j] = found[j]
            for j in list(self._cache)[: max(len(self._cache) - self.capacity, 0)]:
                del self._cache[j]
        return [found[j] for j in wanted]

    def groups(self, index: Array) -> Iterator[tuple[Array, list[Array]]]:
        """Yield any number of columns, in as few reads as the cache allows, each with its part of the index."""
        for run in runs(index.size, self.capacity):
            yield index[run], self.columns(index[run])

    def _cached_stripes(self, index: Array) -> Iterator[tuple[slice, Array]]:
        columns, source = self.columns(index), self.source
        for rows in runs(source.shape[0], stripe_height(index.size, source.dtype.itemsize)):
            yield rows, np.array([column[rows] for column in columns]).T

    def run(self, task: Task) -> Array:
        """Return a task's result."""
        if (index := task.columns) is None:
            return submit(self.source.over_tiles, task)
        if self.keeps(index.size) or all(j in self._cache for j in index.tolist()):
            return on_stripes([task], index, self._cached_stripes(index), self.source.shape[0])[0]
        return submit(self.source.over_stripes, task, urgency=1)
