"""One pool of threads for kernels and BLAS alike.

numpy and scipy each bring a BLAS whose idle threads spin. Alternating between them on few cores
turns a 0.2 ms factorisation into tens of milliseconds, and numba's threading layers would add a
third pool that is either not thread-safe or not fork-safe. So while tightgap computes, BLAS is held
to one thread, and large jobs are split over plain Python threads, which sleep when idle.
Long runs of products with X, and large Gram matrices, have no such conflict, and lend numpy's BLAS
its threads back: threads that spin answer far sooner than threads that sleep.
"""

import functools
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numba
import scipy.linalg  # noqa: F401  (loads scipy's BLAS, so that it is found below)
from numba.np.ufunc import parallel
from threadpoolctl import ThreadpoolController

# Waking a thread takes about as long as streaming this many numbers from memory a few times.
_WORTH_A_THREAD = 3e6
_CORES = os.cpu_count() or 1


@functools.cache
def _blas_libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _numba_limit() -> int:
    # Asking numba would start its threading layer; it has started if the user has set a limit.
    started = getattr(parallel, "_is_initialized", True)
    return numba.get_num_threads() if started else numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


class _SerialBlas:
    """A re-entrant, thread-safe context in which BLAS has one thread. The last to leave restores."""

    def __init__(self) -> None:
        self.users: Counter[int] = Counter()  # how deep each thread is inside
        self.saved: list[int] = []
        self._renew()

    def _renew(self) -> None:
        self.lock = threading.Lock()
        self.pool = ThreadPoolExecutor(_CORES, thread_name_prefix="tightgap")

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.saved = [library.num_threads for library in _blas_libraries()]
                self._set([1] * len(self.saved))
            self.users[threading.get_ident()] += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            me = threading.get_ident()
            self.users[me] -= 1
            if self.users[me] == 0:
                del self.users[me]
            if not self.users:
                self._set(self.saved)

    def threaded_product(self, a: Any, b: Any) -> Any:
        """Return a @ b with the user's BLAS threads. Call it within the context."""
        if len(self.users) > 1:  # concurrent solves already share the cores
            return a @ b
        with self.lock:
            limit = _numba_limit()
            for library, saved in zip(_blas_libraries(), self.saved, strict=True):
                library.set_num_threads(min(saved, limit))
            try:
                return a @ b
            finally:
                self._set([1] * len(self.saved))

    def _set(self, counts: list[int]) -> None:
        for library, count, saved in zip(_blas_libraries(), counts, self.saved, strict=True):
            if saved != 1:
                library.set_num_threads(count)


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas._renew)


_streaming = ContextVar("streaming", default=False)


@contextmanager
def streaming(wanted: bool) -> Iterator[None]:
    """Enter `serial_blas`, and say whether what follows is a long run of products with X."""
    token = _streaming.set(wanted)
    try:
        with serial_blas:
            yield
    finally:
        _streaming.reset(token)


def is_streaming() -> bool:
    """Say whether products should go to `threaded_product`."""
    return _streaming.get()


def thread_limit() -> int:
    """Return the lower of the user's BLAS and numba limits."""
    with serial_blas:
        # The largest, since some packages bring a BLAS that was built without threads.
        return min(max(serial_blas.saved, default=_CORES), _numba_limit())


def split(work: Callable[[int, int], object], count: int, cost: float, align: int = 8) -> None:
    """Call `work(start, stop)` on ranges that cover `range(count)`, in threads if that pays.

    `cost` is the whole job's, in numbers streamed from memory. The caller works too and takes
    whatever is left, so a busy machine costs no waiting for a thread that has not started.
    """
    n_threads = thread_limit() if cost >= _WORTH_A_THREAD else 1
    if n_threads == 1:
        work(0, count)
        return
    size = align * -(-count // (align * 3 * n_threads))
    starts = list(range(0, count, size))[::-1]

    def drain() -> None:
        while True:
            try:
                start = starts.pop()
            except IndexError:
                return
            work(start, min(start + size, count))

    helpers = [serial_blas.pool.submit(drain) for _ in range(min(n_threads, len(starts)) - 1)]
    try:
        drain()
    finally:
        starts.clear()
        for future in helpers:
            if not future.cancel():
                future.result()
